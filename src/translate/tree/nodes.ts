// A small part of TypeScript, as a tree. What is under `about` leads back to the shell IR, and is not part of the tree.

import type { VariableSymbol } from "../analyse/symbols.js";
import type { Loop, Simple, Unit } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import type { RuntimeName } from "./runtime-functions.js";

export type Type = "string" | "number" | "bigint" | "boolean" | "array" | "map" | "job" | "jobs" | "handler";

/** A name that the module declares. The printer spells it. */
export class Binding {
  hint: string;
  /** A `status` holds that of a loop's last command. */
  readonly role: "variable" | "function" | "status" | "temporary";
  type: Type | undefined;
  symbol: VariableSymbol | undefined;
  /** The value that it starts with, if it may be read before the script has set it. */
  initial: Expression | undefined;
  /** It has to be declared at the top of the module, or of its function. */
  isHoisted = false;
  /** It holds `undefined` while it is not set. */
  mayBeUnset = false;

  constructor(hint: string, role: Binding["role"], type?: Type) {
    this.hint = hint;
    this.role = role;
    this.type = type;
  }
}

/** What `break` and `continue` name. The printer writes it only where it is needed. */
export class Label {
  readonly hint: string;

  constructor(hint: string) {
    this.hint = hint;
  }
}

/** How a variable of the runtime is read. `lenient` is `optional`, where being empty and being unset are the same. */
export type View = "vars" | "env" | "optional" | "lenient";

export interface Call {
  kind: "call";
  callee: Expression;
  args: Expression[];
  about?: Simple;
}

export interface Arrow {
  kind: "arrow";
  bindings: Binding[];
  body: Statement[];
}

export interface ShellCommand {
  kind: "shellCommand";
  env: [name: string, value: Expression][];
  words: Expression[];
  redirections: [operator: string, target: Expression | undefined][];
}

/** Where the script went on to its next line inside a command, with or without a backslash. */
export interface LineBreak {
  kind: "lineBreak";
  isEscaped: boolean;
}

export type TemplatePiece = string | Expression | LineBreak;

export type Expression =
  | { kind: "literal"; value: string | number | bigint | boolean | null | undefined }
  | { kind: "template"; tag?: "fields"; parts: (string | Expression)[] }
  /** An export of the runtime. */
  | { kind: "import"; name: RuntimeName }
  /** An export of the main library, or of Node. */
  | { kind: "external"; from: string; name: string }
  /** An `sh` template whose text is written out. */
  | { kind: "tagged"; tag: Expression; pieces: TemplatePiece[] }
  | { kind: "global"; name: string }
  | { kind: "reference"; binding: Binding }
  /** A variable that the runtime keeps. */
  | { kind: "variable"; view: View; about: Use }
  /** The name of one, as a string. */
  | { kind: "variableName"; about: Use }
  | Call
  | Arrow
  | { kind: "newMap"; entries: Expression[] }
  /** The type of a method is that of what it gives. */
  | { kind: "member"; object: Expression; name: string; type?: Type | undefined }
  | { kind: "index"; object: Expression; index: Expression }
  | { kind: "unary"; operator: "!" | "-" | "~" | "delete"; operand: Expression }
  | { kind: "update"; operator: "++" | "--"; target: Expression }
  | { kind: "binary"; operator: string; left: Expression; right: Expression }
  | { kind: "conditional"; test: Expression; yes: Expression; no: Expression }
  | { kind: "assign"; operator: string; target: Expression; value: Expression }
  | { kind: "await" | "spread"; value: Expression }
  | { kind: "array"; items: Expression[] }
  | { kind: "object"; entries: [key: string, value: Expression][] }
  /** An `sh` template: programs in a pipe. */
  | { kind: "shell"; commands: ShellCommand[] };

export interface FunctionDeclaration {
  kind: "function";
  binding: Binding;
  bindings: Binding[];
  /** The last parameter takes all that is left. */
  hasRest: boolean;
  body: Statement[];
  /** What it gives in place of a status. */
  result?: "string" | "number" | "boolean" | "Pipeline";
  about: Unit | undefined;
}

export interface Declaration {
  kind: "declare";
  binding: Binding;
  isConst: boolean;
  /** It is the member of that name in the value. */
  isMember?: boolean;
  value: Expression;
}

export type Statement =
  /** With a keyword, it is an assignment to an array of names, and declares them. */
  | { kind: "expression"; value: Expression; keyword?: "const" | "let" }
  | { kind: "throw"; value: Expression }
  | Declaration
  | FunctionDeclaration
  | { kind: "if"; test: Expression; body: Statement[]; otherwise: Statement[] }
  | { kind: "while"; label: Label; test: Expression; body: Statement[]; about: Loop }
  | {
      kind: "for";
      label: Label;
      start: Declaration | Expression | undefined;
      test: Expression | undefined;
      step: Expression | undefined;
      body: Statement[];
      about: Loop;
    }
  | {
      kind: "forOf";
      label: Label;
      keyword: "const" | "let" | "";
      target: Expression;
      items: Expression;
      isAsync: boolean;
      body: Statement[];
    }
  | { kind: "switch"; subject: Expression; cases: { kind: "case"; tests: Expression[]; body: Statement[] }[] }
  | { kind: "block"; label: Label; body: Statement[] }
  /** `otherwise` is the `finally` block, or with a binding the `catch` block. */
  | { kind: "try"; body: Statement[]; binding: Binding | undefined; otherwise: Statement[] }
  | { kind: "return"; value: Expression | undefined }
  | { kind: "break" | "continue"; label: Label }
  | { kind: "comment"; text: string; isTrailing?: boolean }
  | { kind: "blank" }
  /** Functions that go into a module of their own. */
  | { kind: "library"; path: string; body: Statement[] };

export interface Module {
  kind: "module";
  hasShebang: boolean;
  body: Statement[];
}

export type TreeNode =
  Expression | Statement | ShellCommand | LineBreak | Module | { kind: "case"; tests: Expression[]; body: Statement[] };
export type NodeOf<Kind extends TreeNode["kind"]> = TreeNode & { kind: Kind };
