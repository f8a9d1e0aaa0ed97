import {
  bindingOf,
  calledBinding,
  callOf,
  declaredBy,
  isCode,
  isLiteral,
  neverEnds,
  partsOf,
  resultOf,
  stringOf,
  typeOf,
} from "../tree/match.js";
import type {
  Arrow,
  Binding,
  Call,
  Declaration,
  Expression,
  FunctionDeclaration,
  Label,
  NodeOf,
  Statement,
  Type,
} from "../tree/nodes.js";
import { awaits, contains } from "../tree/walk.js";
import type { Doc } from "./layout.js";
import {
  bracketed,
  either,
  flattened,
  group,
  hasLineEnd,
  indent,
  join,
  line,
  newLine,
  packed,
  softLine,
} from "./layout.js";
import { hasLiteralType } from "./narrowing.js";
import { isIdentifier, isMultiline, quoteString, templateText, visible } from "./quoting.js";
import { printPieces, printShell } from "./shell-template.js";

const LEVELS = [
  ",",
  "=",
  "?",
  "??",
  "||",
  "&&",
  "|",
  "^",
  "&",
  "=== !==",
  "< > <= >=",
  "<< >>",
  "+ -",
  "* / %",
  "unary",
  "call",
];
const level = (operator: string): number => LEVELS.findIndex((each) => each.split(" ").includes(operator));
const [ASSIGNMENT, UNARY, CALL] = ["=", "unary", "call"].map(level) as [number, number, number];

const TYPES: Readonly<Record<Type, string>> = {
  string: "string",
  number: "number",
  bigint: "bigint",
  boolean: "boolean",
  array: "string[]",
  map: "Map<string, string>",
  jobs: "Running[]",
  handler: "(() => unknown) | undefined",
};

function levelOf(node: Expression): number {
  if (node.kind === "binary") return level(node.operator);
  if (node.kind === "conditional") return level("?");
  if (node.kind === "assign" || node.kind === "arrow" || node.kind === "spread") return ASSIGNMENT;
  const isNegative = node.kind === "literal" && typeof node.value !== "string" && Number(node.value) < 0;
  return node.kind === "unary" || node.kind === "await" || node.kind === "update" || isNegative ? UNARY : CALL;
}

/** What `break` can leave. It gets a name once a jump needs one. */
interface Target {
  readonly label?: Label;
  readonly isLoop: boolean;
  name?: string;
}

export class Printer {
  /** The types of the runtime that the code names. */
  readonly types = new Set<string>();
  /** Those that come from the main library. */
  readonly libraryTypes = new Set<string>();
  readonly #names: ReadonlyMap<Binding, string>;
  readonly #compared: ReadonlySet<Binding>;
  /** The loops, switches and blocks around, innermost last. A switch has no label. */
  #targets: Target[] = [];
  readonly #hasTypes: boolean;
  #isInTry = false;
  #depth = 0;

  constructor(names: ReadonlyMap<Binding, string>, compared: ReadonlySet<Binding>, hasTypes = true) {
    this.#hasTypes = hasTypes;
    this.#names = names;
    this.#compared = compared;
  }

  /** Whether the code so far names this export of the runtime. */
  hasPrinted(name: string): boolean {
    return this.#printed.has(name);
  }

  readonly #printed = new Set<string>();

  /** Text that only TypeScript has. */
  #typed(text: string): string {
    return this.#hasTypes ? text : "";
  }

  #name(binding: Binding): string {
    const name = this.#names.get(binding);
    if (name === undefined)
      throw new Error(`The translator has lost the declaration of ${binding.hint}. Please report this script.`);
    return name;
  }

  #operand(node: Expression, lowest: number): Doc {
    return levelOf(node) < lowest ? ["(", this.#expression(node), ")"] : this.#expression(node);
  }

  #list(open: string, items: readonly Expression[], close: string): Doc {
    const docs = items.map((item) => this.#operand(item, ASSIGNMENT));
    const isWords =
      items.length > 4 && items.every((item) => item.kind === "literal" && String(item.value).length < 40);
    return (isWords ? packed : bracketed)(open, docs, close);
  }

  #call({ callee, args }: Call): Doc {
    const start = this.#operand(callee, CALL);
    const last = args.at(-1);
    if (!last) return [start, "()"];
    const docs = args.map((arg) => this.#operand(arg, ASSIGNMENT));
    // A verb of a pipeline stays whole, however long the template before it is.
    const isVerb = callee.kind === "member" && contains(callee, ({ kind }) => kind === "tagged", false);
    if (isVerb) return [start, "(", join(", ", docs.map(flattened)), ")"];
    const isText =
      last.kind === "shell" ||
      last.kind === "tagged" ||
      (args.length === 1 && (last.kind === "template" || last.kind === "literal"));
    const hugs =
      isText ||
      last.kind === "arrow" ||
      last.kind === "object" ||
      last.kind === "array" ||
      (args.length === 1 && hasLineEnd(docs));
    const spread = bracketed("(", docs, ")");
    if (!hugs || docs.slice(0, -1).some(hasLineEnd)) return [start, spread];
    const hugged: Doc = ["(", docs.slice(0, -1).map((doc) => [flattened(doc), ", "]), docs.at(-1) as Doc, ")"];
    return [start, either(hugged, spread)];
  }

  #inside<Result>(body: readonly Statement[], print: (isAsync: boolean) => Result): Result {
    const outer = [this.#targets, this.#isInTry] as const;
    [this.#targets, this.#isInTry] = [[], false];
    const result = print(awaits(body));
    [this.#targets, this.#isInTry] = outer;
    return result;
  }

  #arrow(node: Arrow): Doc {
    const head = `(${node.bindings.map((binding) => this.#name(binding)).join(", ")}) =>`;
    const [only, another] = node.body;
    const result =
      resultOf(node) ??
      (only?.kind === "expression" &&
      !another &&
      (node.bindings.length > 0 ||
        (only.value.kind === "call" &&
          only.value.callee.kind === "member" &&
          only.value.callee.object.kind === "global"))
        ? only.value
        : undefined);
    return this.#inside(node.body, (isAsync) => {
      if (!result) return [isAsync ? "async " : "", head, " ", this.#block(node.body)];
      const value = result.kind === "await" ? result.value : result;
      const doc =
        value.kind === "object" || value.kind === "assign"
          ? ["(", this.#expression(value), ")"]
          : this.#operand(value, ASSIGNMENT);
      const start = [awaits(value) ? "async " : "", head];
      return hasLineEnd(doc) ? [start, " ", doc] : group(start, indent(line, doc));
    });
  }

  #embedded(node: Expression): Doc {
    const doc = this.#expression(node);
    const isShort = !contains(
      node,
      (inner) => inner.kind === "call" || inner.kind === "conditional" || inner.kind === "template",
    );
    return isShort ? ["${", flattened(doc), "}"] : group("${", indent(softLine, doc), softLine, "}");
  }

  #template(given: readonly (string | Expression)[]): Doc {
    // Texts in a row are escaped as one, since a `$` may end the first and a `{` start the second.
    const parts: (string | Expression)[] = [];
    for (const part of given)
      parts.push(typeof part === "string" && typeof parts.at(-1) === "string" ? parts.pop() + part : part);
    const keepsLines = isMultiline(parts.map((part) => (typeof part === "string" ? part : "value")).join(""));
    return [
      "`",
      parts.map((part) => (typeof part === "string" ? templateText(part, keepsLines) : this.#embedded(part))),
      "`",
    ];
  }

  #binary(node: NodeOf<"binary">): Doc {
    const own = level(node.operator);
    const isLogical = /^(?:&&|\|\||\?\?)$/.test(node.operator);
    // `??` may not be mixed with the other two, and `await` reads better in parentheses.
    const side = (operand: Expression, lowest: number): Doc => {
      const mixes =
        operand.kind === "binary" &&
        operand.operator !== node.operator &&
        (isLogical ? /^(?:&&|\|\||\?\?)$/.test(operand.operator) : /^[&|^]$|<<|>>/.test(node.operator));
      return this.#operand(operand, mixes || operand.kind === "await" ? CALL : lowest);
    };
    const operands = [node.right];
    let { left } = node;
    for (; left.kind === "binary" && left.operator === node.operator; left = left.left) operands.unshift(left.right);
    const operator = node.operator === "," ? "," : ` ${node.operator}`;
    return group(side(left, own), indent(operands.map((operand) => [operator, line, side(operand, own + 1)])));
  }

  #expression(node: Expression): Doc {
    switch (node.kind) {
      case "literal":
        if (typeof node.value === "string")
          return isMultiline(node.value) ? this.#template([node.value]) : quoteString(node.value);
        return typeof node.value === "bigint" ? `${node.value}n` : String(node.value);
      case "template":
        if (node.tag) this.#printed.add(node.tag);
        return [node.tag ?? "", this.#template(node.parts)];
      case "import":
      case "external":
      case "global":
        this.#printed.add(node.name);
        return node.name;
      case "reference":
        return this.#name(node.binding);
      case "variable":
        return (
          viewName(node.view) +
          (isIdentifier(node.about.name) ? `.${node.about.name}` : `[${quoteString(node.about.name)}]`)
        );
      case "variableName":
        return quoteString(node.about.name);
      case "params":
        return "params()";
      case "call":
        return this.#call(node);
      case "arrow":
        return this.#arrow(node);
      case "newMap":
        return node.entries.length === 0
          ? `new Map${this.#typed("<string, string>")}()`
          : ["new Map(", this.#list("[", node.entries, "]"), ")"];
      case "member":
        return [this.#operand(node.object, CALL), `${node.isOptional ? "?" : ""}.${node.name}`];
      case "index":
        return [this.#operand(node.object, CALL), "[", this.#expression(node.index), "]"];
      case "unary":
        return [
          /\w/.test(node.operator) ? `${node.operator} ` : node.operator,
          this.#operand(
            node.operand,
            node.operator === "!" && node.operand.kind === "unary" ? UNARY : node.operator === "void" ? UNARY : CALL,
          ),
        ];
      case "update":
        return [this.#expression(node.target), node.operator];
      case "binary":
        return this.#binary(node);
      case "conditional":
        return group(
          this.#operand(node.test, level("??")),
          indent(line, "? ", this.#operand(node.yes, level("?")), line, ": ", this.#operand(node.no, level("?"))),
        );
      case "assign":
        return this.#assignment([this.#expression(node.target), ` ${node.operator}`], node.value);
      case "await":
        return ["await ", this.#operand(node.value, UNARY)];
      case "spread":
        return ["...", this.#operand(node.value, node.value.kind === "template" ? ASSIGNMENT : CALL)];
      case "array":
        return this.#list("[", node.items, "]");
      case "object": {
        const entry = ([key, value]: [string, Expression]): Doc => {
          const binding = bindingOf(value);
          if (binding && this.#name(binding) === key && key !== "__proto__") return key;
          return [
            key === "__proto__" ? '["__proto__"]' : isIdentifier(key) ? key : quoteString(key),
            ": ",
            this.#operand(value, ASSIGNMENT),
          ];
        };
        const entries = node.entries.map(entry);
        const isNames = entries.length > 4 && node.entries.every(([, value]) => bindingOf(resultOf(value) ?? value));
        return isNames ? packed("{", entries, "}", line) : bracketed("{", entries, "}", line);
      }
      case "tagged":
        return [this.#expression(node.tag), printPieces(node.pieces, (value) => this.#expression(value))];
      case "shell":
        return printShell(node, {
          expression: (value) => this.#expression(value),
          embedded: (value) => this.#embedded(value),
        });
    }
  }

  #assignment(start: Doc, value: Expression): Doc {
    const doc = this.#operand(value, ASSIGNMENT);
    return value.kind === "template" || value.kind === "literal"
      ? group(
          start,
          indent(
            isMultiline(
              partsOf(value)
                .map((part) => stringOf(part) ?? "value")
                .join(""),
            )
              ? " "
              : line,
            doc,
          ),
        )
      : [start, " ", doc];
  }

  #declaration({ binding, isConst, isMember, value }: Declaration): Doc {
    const name = this.#name(binding);
    if (isMember)
      return this.#assignment(
        `${isConst ? "const" : "let"} { ${name === binding.hint ? "" : `${binding.hint}: `}${name} } =`,
        value,
      );
    if (binding.type === "jobs" && this.#hasTypes) this.libraryTypes.add("Running");
    if (isLiteral(value, undefined) && binding.type)
      return `let ${name}${this.#typed(`${binding.type === "handler" ? "" : "!"}: ${TYPES[binding.type]}`)}`;
    const isVague =
      value.kind === "array" && (value.items.length === 0 || !isConst)
        ? value.items.length === 0
        : isConst && this.#compared.has(binding) && hasLiteralType(value);
    const type = isVague && binding.type ? `: ${TYPES[binding.type]}` : "";
    return this.#assignment(`${isConst ? "const" : "let"} ${name}${this.#typed(type)} =`, value);
  }

  #function(node: FunctionDeclaration, isExported: boolean): Doc {
    const { bindings, body, hasRest } = node;
    const parameters = bindings.map((binding, index): Doc => {
      const name = (contains(body, (inner) => bindingOf(inner) === binding) ? "" : "_") + this.#name(binding);
      if (hasRest && index === bindings.length - 1) return `...${name}${this.#typed(": string[]")}`;
      return binding.initial
        ? [name, " = ", this.#expression(binding.initial)]
        : name + this.#typed(`${binding.type ? "" : "?"}: string`);
    });
    const returns = (hasValue: boolean): boolean =>
      contains(body, (inner) => inner.kind === "return" && (inner.value !== undefined) === hasValue, false);
    const passesOn = contains(
      body,
      (inner) =>
        inner.kind === "return" &&
        inner.value &&
        typeOf(inner.value) !== "number" &&
        (calledBinding(inner.value.kind === "await" ? inner.value.value : inner.value) ||
          callOf(inner.value.kind === "await" ? inner.value.value : inner.value, "withEnv")),
      false,
    );
    const result =
      node.result ??
      (!returns(true) ? "void" : returns(false) || passesOn || !neverEnds(body) ? "ExitStatus" : "number");
    if (result === "ExitStatus" && this.#hasTypes) this.types.add(result);
    if (result === "Pipeline" && this.#hasTypes) this.libraryTypes.add(result);
    return this.#inside(body, (isAsync) => [
      `${isExported ? "export " : ""}${isAsync ? "async " : ""}function ${this.#name(node.binding)}`,
      bracketed("(", parameters, ")", softLine, !hasRest),
      this.#typed(`: ${isAsync ? `Promise<${result}>` : result}`),
      " ",
      this.#block(body),
    ]);
  }

  #block(body: readonly Statement[]): Doc {
    this.#depth++;
    const inside = this.statements(body);
    this.#depth--;
    return inside.length === 0 ? "{}" : ["{", indent(newLine, inside), newLine, "}"];
  }

  #head(keyword: string, test: Doc): Doc {
    return group(`${keyword} (`, indent(softLine, test), softLine, ") ");
  }

  #target(label: Label | undefined, isLoop: boolean, print: () => Doc): Doc {
    const target: Target = { isLoop, ...(label && { label }) };
    this.#targets.push(target);
    const doc = print();
    this.#targets.pop();
    return target.name ? [`${target.name}: `, doc] : doc;
  }

  #jump({ kind, label }: NodeOf<"break" | "continue">): string {
    const index = this.#targets.findLastIndex((each) => each.label === label);
    const target = this.#targets[index] as Target;
    const isHidden = this.#targets.slice(index + 1).some((each) => each.isLoop || (kind === "break" && !each.label));
    if (target.isLoop && !isHidden) return `${kind};`;
    const depth = this.#targets.slice(0, index).filter((each) => each.label?.hint === label.hint).length;
    target.name = label.hint + (depth === 0 ? "" : depth + 1);
    return `${kind} ${target.name};`;
  }

  #if(node: NodeOf<"if">): Doc {
    const [only, another] = node.body;
    const test = this.#expression(node.test);
    const head = hasLineEnd(test) && node.test.kind !== "binary" ? ["if (", test, ") "] : this.#head("if", test);
    const isJump = only && !another && (only.kind === "return" || only.kind === "break" || only.kind === "continue");
    const body = this.#block(node.body);
    if (node.otherwise.length === 0)
      return isJump && !hasLineEnd(head)
        ? either(flattened([head, this.#statement(only)]), [head, body])
        : [head, body];
    const [next, more] = node.otherwise;
    return [
      head,
      body,
      " else ",
      next?.kind === "if" && !more && (next.otherwise.length > 0 || next.body.length > 0)
        ? this.#elseIf(next)
        : this.#block(node.otherwise),
    ];
  }

  #elseIf(node: NodeOf<"if">): Doc {
    return node.otherwise.length > 0
      ? this.#if(node)
      : [this.#head("if", this.#expression(node.test)), this.#block(node.body)];
  }

  #comment(text: string): Doc {
    // Without the space, some comments would be orders to the compiler.
    const safe = visible(text.replaceAll("\t", "  "))
      .replace(/@(?=ts-|jsx)/g, "@ ")
      .replace(/^(?=[/#@])/, " ")
      .trimEnd();
    const room = Math.max(116 - 2 * this.#depth, 40);
    const lines =
      safe.length <= room ? [safe] : (safe.match(new RegExp(`\\s*\\S.{0,${room - 3}}(?=\\s|$)|\\s*\\S+`, "g")) ?? []);
    return join(
      newLine,
      lines.map((each) => `//${each}`),
    );
  }

  #statement(node: Statement, isExported = false): Doc {
    switch (node.kind) {
      case "expression":
        return [node.keyword ? `${node.keyword} ` : "", this.#expression(node.value), ";"];
      case "throw":
        return ["throw ", this.#expression(node.value), ";"];
      case "declare":
        return [this.#declaration(node), ";"];
      case "function":
        return this.#function(node, isExported);
      case "if":
        return this.#if(node);
      case "while":
        return this.#target(node.label, true, () => [
          this.#head("while", this.#expression(node.test)),
          this.#block(node.body),
        ]);
      case "for": {
        const parts = [node.start, node.test, node.step].map((part) =>
          !part ? "" : part.kind === "declare" ? this.#declaration(part) : this.#expression(part),
        );
        return this.#target(node.label, true, () => [
          this.#head("for", join([";", line], parts)),
          this.#block(node.body),
        ]);
      }
      case "forOf": {
        const head = [
          `for ${node.isAsync ? "await " : ""}(${node.keyword && `${node.keyword} `}`,
          this.#expression(node.target),
          " of ",
          this.#operand(node.items, ASSIGNMENT),
          ") ",
        ];
        return this.#target(node.label, true, () => [head, this.#block(node.body)]);
      }
      case "switch": {
        const arm = ({ tests, body }: NodeOf<"case">): Doc => {
          const labels = join(
            newLine,
            tests.length === 0 ? ["default:"] : tests.map((test): Doc => ["case ", this.#expression(test), ":"]),
          );
          this.#depth += 2;
          const inside = [
            this.statements(body),
            neverEnds(body) || tests.length === 0 ? "" : [body.length > 0 ? newLine : "", "break;"],
          ];
          this.#depth -= 2;
          return body.some((each) => declaredBy(each).length > 0)
            ? [labels, " {", indent(newLine, inside), newLine, "}"]
            : [labels, indent(newLine, inside)];
        };
        return this.#target(undefined, false, () => [
          this.#head("switch", this.#expression(node.subject)),
          "{",
          indent(newLine, join(newLine, node.cases.map(arm))),
          newLine,
          "}",
        ]);
      }
      case "block":
        return this.#target(node.label, false, () => this.#block(node.body));
      case "try": {
        const outer = this.#isInTry;
        this.#isInTry = true;
        const [only, more] = node.body;
        const hasCatch = only?.kind === "try" && only.binding && !more && !node.binding;
        const body = hasCatch ? this.#statement(only) : ["try ", this.#block(node.body)];
        this.#isInTry = outer;
        return [
          body,
          node.binding ? ` catch (${this.#name(node.binding)}) ` : " finally ",
          this.#block(node.otherwise),
        ];
      }
      case "return":
        return node.value
          ? [
              "return ",
              this.#expression(node.value.kind === "await" && !this.#isInTry ? node.value.value : node.value),
              ";",
            ]
          : "return;";
      case "break":
      case "continue":
        return this.#jump(node);
      case "comment":
        return this.#comment(node.text);
      default:
        return "";
    }
  }

  /** One statement to a line, with an empty line around each function. */
  statements(body: readonly Statement[], isExported = false): Doc[] {
    const docs: Doc[] = [];
    let wantsGap = false;
    let previous: Statement | undefined;
    for (const node of body) {
      if (node.kind === "blank" || node.kind === "library") {
        wantsGap ||= node.kind === "blank";
        continue;
      }
      const doc = this.#statement(node, isExported);
      const hasGap =
        wantsGap || previous?.kind === "function" || (node.kind === "function" && previous?.kind !== "comment");
      if (node.kind === "comment" && node.isTrailing && previous && isCode(previous) && !hasLineEnd(doc))
        docs.push(either([" ", doc], [newLine, doc]));
      else docs.push(previous ? [hasGap ? newLine : "", newLine, doc] : doc);
      [previous, wantsGap] = [node, false];
    }
    return docs;
  }
}

export const viewName = (view: string): string => (view === "lenient" ? "optional" : view);
