import type { Calculation, Subscript, Use, Word } from "./words.js";

/** Where something stands, for holes and notes. */
export interface SourceSpan {
  /** The line of the script. Inside a sourced file, that of the `source`. */
  readonly line: number;
  readonly text: string;
  /** What `$LINENO` is there. */
  readonly ownLine: number;
  /** Of a simple command: the words and assignments that follow a backslash at the end of a line. Its action stands for its name. */
  readonly continued?: ReadonlySet<object>;
}

export interface List {
  readonly kind: "list";
  readonly items: readonly Item[];
  /** Those after the last item. `undefined` stands for an empty line. */
  readonly comments: readonly (string | undefined)[];
}

export interface Item {
  readonly kind: "item";
  readonly command: Command;
  readonly place: SourceSpan;
  /** It does not follow a `;` on the same line. */
  readonly startsLine: boolean;
  readonly comments: readonly (string | undefined)[];
  readonly trailingComment?: string | undefined;
}

export interface ArrayItem {
  readonly kind: "arrayItem";
  readonly subscript: Subscript | undefined;
  readonly appends: boolean;
  readonly word: Word;
}

export interface Assignment {
  readonly kind: "assignment";
  /** A word, where `eval` puts the name together. */
  readonly target: Use | Word;
  readonly subscript: Subscript | undefined;
  readonly appends: boolean;
  /** `undefined` for an array, and for a name alone after `declare`. */
  readonly word: Word | undefined;
  readonly items: readonly ArrayItem[] | undefined;
}

export interface Redirection {
  readonly kind: "redirection";
  /** A variable, for `{name}>`. */
  readonly fd: number | Use;
  readonly mode: "read" | "write" | "append" | "force" | "both" | "copy" | "text";
  readonly word: Word;
}

/** The tests of numbers, each with the operator of JavaScript. */
export const COMPARISONS = new Map(
  Object.entries({ "-eq": "===", "-ne": "!==", "-lt": "<", "-le": "<=", "-gt": ">", "-ge": ">=" }),
);

export type Test =
  | { readonly kind: "testWords"; readonly operator: string; readonly operands: readonly Word[] }
  | { readonly kind: "testPattern"; readonly word: Word; readonly pattern: Word }
  | { readonly kind: "testRegex"; readonly word: Word; readonly pattern: Word }
  | { readonly kind: "testNumbers"; readonly operator: string; readonly left: Calculation; readonly right: Calculation }
  | { readonly kind: "testNot"; readonly operand: Test }
  | { readonly kind: "testAll" | "testAny"; readonly operands: readonly Test[] };

/** Code that is run from elsewhere: the script, a function, or the handler of a trap. */
export interface Unit {
  readonly kind: "unit";
  readonly role: "script" | "function" | "handler";
  readonly name: string;
  readonly body: Command;
  /** The shared library that it lies in. */
  readonly library: string | undefined;
}

/** One of the texts that a word may have, with what that text does. */
export interface Branch<Body> {
  readonly kind: "branch";
  readonly text: string;
  readonly body: Body;
}

export interface Insertion {
  readonly kind: "insertion";
  readonly id: number;
  readonly word: Word;
}

export type Declaring = "declare" | "typeset" | "local" | "export" | "readonly";

/** What a simple command does. */
export type Action =
  | { readonly kind: "assignments"; readonly assignments: readonly Assignment[] }
  /** `name` is set if the first word is written out. */
  | {
      readonly kind: "call";
      readonly name: string | undefined;
      readonly words: readonly Word[];
      readonly skipsFunctions: boolean;
    }
  /** A builtin that gets its words at run time. */
  /** With `isRequired`, it is a `source` that ends the script if its file cannot be read. */
  | { readonly kind: "builtin"; readonly name: string; readonly words: readonly Word[]; readonly isRequired?: true }
  | {
      readonly kind: "declare";
      readonly builtin: Declaring;
      readonly flags: readonly string[];
      readonly operands: readonly (Assignment | Word)[];
    }
  | {
      readonly kind: "read";
      readonly targets: readonly Use[];
      readonly isArray: boolean;
      readonly isWhole: boolean;
      readonly options: ReadSettings;
    }
  | { readonly kind: "mapfile"; readonly target: Use; readonly options: ReadSettings }
  | { readonly kind: "getopts"; readonly target: Use; readonly letters: Word; readonly words: readonly Word[] }
  | {
      readonly kind: "set";
      readonly options: readonly (readonly [name: string, on: boolean])[];
      readonly words: readonly Word[] | undefined;
    }
  /** `eval set -- …`. */
  | { readonly kind: "setFromText"; readonly word: Word }
  | { readonly kind: "shift"; readonly word: Word | undefined }
  | { readonly kind: "exit" | "return"; readonly words: readonly Word[] }
  | { readonly kind: "break" | "continue"; readonly depth: number }
  | { readonly kind: "exec"; readonly words: readonly Word[] }
  | {
      readonly kind: "trap";
      readonly events: readonly string[];
      readonly word: Word;
      readonly insertions: readonly Insertion[];
      readonly branches: readonly Branch<Unit>[];
    }
  /** The text of `eval`, or a sourced file, in its place. `word` tells the branches apart. */
  | {
      readonly kind: "include";
      readonly isFile: boolean;
      readonly word: Word;
      readonly insertions: readonly Insertion[];
      readonly branches: readonly Branch<List>[];
      readonly args: readonly Word[] | undefined;
      readonly library: string | undefined;
    };

export interface ReadSettings {
  readonly escapes: boolean;
  readonly separators?: Word | undefined;
  readonly delimiter?: Word | undefined;
  readonly prompt?: Word | undefined;
  readonly fd?: number | undefined;
}

export interface Simple {
  readonly kind: "simple";
  readonly action: Action;
  /** The assignments before the command's name. */
  readonly env: readonly Assignment[];
  readonly redirections: readonly Redirection[];
  readonly place: SourceSpan;
  /** What its lowering rests on. */
  readonly notes: readonly string[];
}

export interface CaseArm {
  readonly kind: "arm";
  readonly patterns: readonly Word[];
  readonly body: List;
  readonly ending: ";;" | ";&" | ";;&";
}

export type Command =
  | List
  | Simple
  | { readonly kind: "pipeline"; readonly stages: readonly Command[] }
  | { readonly kind: "not" | "subshell" | "background"; readonly body: Command }
  | { readonly kind: "time"; readonly body: Command; readonly isPortable: boolean }
  | { readonly kind: "and" | "or"; readonly left: Command; readonly right: Command }
  | { readonly kind: "if"; readonly test: Command; readonly yes: Command; readonly no: Command | undefined }
  | { readonly kind: "while"; readonly test: Command; readonly isUntil: boolean; readonly body: List }
  | { readonly kind: "for"; readonly target: Use; readonly words: readonly Word[]; readonly body: List }
  | {
      readonly kind: "count";
      readonly start: Calculation | undefined;
      readonly test: Calculation | undefined;
      readonly step: Calculation | undefined;
      readonly body: List;
    }
  | { readonly kind: "case"; readonly word: Word; readonly arms: readonly CaseArm[] }
  | { readonly kind: "redirected"; readonly body: Command; readonly redirections: readonly Redirection[] }
  | { readonly kind: "test"; readonly test: Test }
  | { readonly kind: "calculate"; readonly calculation: Calculation }
  | { readonly kind: "define"; readonly unit: Unit }
  | { readonly kind: "unsupported"; readonly reason: string; readonly place: SourceSpan };

type Piece = ArrayItem | Assignment | Branch<unknown> | CaseArm | Insertion | Item | Redirection | Test;
export type CommandNode = Action | Command | Piece | Unit;
export type CommandOf<Kind extends Command["kind"]> = Command & { readonly kind: Kind };
export type ActionOf<Kind extends Action["kind"]> = Action & { readonly kind: Kind };
export type Loop = CommandOf<"while" | "for" | "count">;

export interface ScriptTree {
  readonly main: Unit;
  readonly hasShebang: boolean;
  /** It is text that has turned up while a script runs, so nothing is known of what is around it. */
  readonly isRuntime: boolean;
  /** Its `#!` line names sh, which may not be bash. */
  readonly isForSh: boolean;
  /** The path of `$0` from the module's folder, and the name of the script's file, if those are known. */
  readonly fileName: string | undefined;
  readonly scriptName: string | undefined;
  /** The variables that are declared as name references somewhere, and as associative arrays. */
  readonly references: ReadonlySet<string>;
  readonly maps: ReadonlySet<string>;
  /** The paths of the files that are included, with the place where each first is. */
  readonly sourced: ReadonlyMap<string, SourceSpan>;
}

export const isWord = (value: Word | { readonly kind: string }): value is Word => Array.isArray(value);

/** A list with one item stands for that item's command. */
export function unwrap(command: Command): Command {
  const [only, another] = command.kind === "list" ? command.items : [];
  return only && !another ? unwrap(only.command) : command;
}

/** A simple command with no variable before it and no redirection. */
export const isBare = ({ env, redirections }: Simple): boolean => env.length + redirections.length === 0;

/** What a command does, if it is a bare one. */
export const bareActionOf = (command: Command): Action | undefined =>
  command.kind === "simple" && isBare(command) ? command.action : undefined;

/** The `name=word` that is all of an action. It has no subscript, and does not append. */
export function plainAssignmentOf(action: Action | undefined): Assignment | undefined {
  const [only, more] = action?.kind === "assignments" ? action.assignments : [];
  return more || only?.appends || only?.subscript ? undefined : only;
}

/** What a command does, if it is a simple one. */
export function actionOf(given: Command | undefined): Action | undefined {
  const command = given && unwrap(given);
  return command?.kind === "simple" ? command.action : undefined;
}

/** The substitution that is all of a word. */
export const substitutionIn = ([part, more]: Word = []): List | undefined =>
  part?.kind === "substitution" && !more ? (part.body as List) : undefined;

/** `name=$(…)`, as its variable and its commands. */
export function capturedIn([only, more]: readonly Assignment[]): { use: Use; body: List } | undefined {
  const body = only && !more && !only.appends && !only.subscript ? substitutionIn(only.word) : undefined;
  return body && only && !isWord(only.target) ? { use: only.target, body } : undefined;
}

/** The words of a call after its name. */
export const argumentsOf = ({ action }: Simple): readonly Word[] =>
  action.kind === "call" ? action.words.slice(1) : [];

/** The variable of an operand of `declare`, if its name is written out. */
export const declaredUse = (operand: Assignment | Word): Use | undefined =>
  isWord(operand) || isWord(operand.target) ? undefined : operand.target;

export const isLoop = (node: object): node is Loop => "kind" in node && /^(?:for|while|count)$/.test(String(node.kind));

/** A command, and an item for it, that the script does not have itself. */
export function simple(action: Action, place: SourceSpan, redirections: readonly Redirection[] = []): Simple {
  return { kind: "simple", action, env: [], redirections, place, notes: [] };
}

export function itemOf(command: Command, place: SourceSpan): Item {
  return { kind: "item", command, place, startsLine: true, comments: [] };
}
