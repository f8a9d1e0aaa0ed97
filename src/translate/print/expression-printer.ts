import { bindingOf, partsOf, resultOf } from "../tree/match.js";
import type { Arrow, Binding, Call, Expression, NodeOf, Statement } from "../tree/nodes.js";
import { awaits, contains } from "../tree/walk.js";
import type { Doc } from "./layout.js";
import { bracketed, either, flattened, group, hasLineEnd, indent, join, line, packed, softLine } from "./layout.js";
import { isIdentifier, isMultiline, quoteString, templateText } from "./quoting.js";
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
export const ASSIGNMENT = level("=");
const [UNARY, CALL] = [level("unary"), level("call")];

function levelOf(node: Expression): number {
  if (node.kind === "binary") return level(node.operator);
  if (node.kind === "conditional") return level("?");
  if (node.kind === "assign" || node.kind === "arrow" || node.kind === "spread") return ASSIGNMENT;
  const isNegative = node.kind === "literal" && typeof node.value !== "string" && Number(node.value) < 0;
  return node.kind === "unary" || node.kind === "await" || node.kind === "update" || isNegative ? UNARY : CALL;
}

const hasLines = (parts: readonly (string | Expression)[]): boolean =>
  isMultiline(parts.map((part) => (typeof part === "string" ? part : "value")).join(""));

export const viewName = (view: string): string => (view === "lenient" ? "optional" : view);

/** Prints expressions. The body of a function among them is left to the printer of statements. */
export abstract class ExpressionPrinter {
  protected readonly hasTypes: boolean;
  readonly #names: ReadonlyMap<Binding, string>;
  readonly #printed = new Set<string>();

  constructor(names: ReadonlyMap<Binding, string>, hasTypes: boolean) {
    this.#names = names;
    this.hasTypes = hasTypes;
  }

  protected abstract block(body: readonly Statement[]): Doc;

  /** Calls `print` for the body of a function, which no jump or `try` around it reaches. */
  protected abstract inside<Result>(body: readonly Statement[], print: (isAsync: boolean) => Result): Result;

  /** Whether the code so far names this export of the runtime. */
  hasPrinted(name: string): boolean {
    return this.#printed.has(name);
  }

  /** Text that only TypeScript has. */
  protected typed(text: string): string {
    return this.hasTypes ? text : "";
  }

  protected name(binding: Binding): string {
    const name = this.#names.get(binding);
    if (name === undefined)
      throw new Error(`The translator has lost the declaration of ${binding.hint}. Please report this script.`);
    return name;
  }

  protected operand(node: Expression, lowest: number): Doc {
    return levelOf(node) < lowest ? ["(", this.expression(node), ")"] : this.expression(node);
  }

  #list(open: string, items: readonly Expression[], close: string): Doc {
    const docs = items.map((item) => this.operand(item, ASSIGNMENT));
    const isWords =
      items.length > 4 && items.every((item) => item.kind === "literal" && String(item.value).length < 40);
    return (isWords ? packed : bracketed)(open, docs, close);
  }

  #call({ callee, args }: Call): Doc {
    const start = this.operand(callee, CALL);
    const last = args.at(-1);
    if (!last) return [start, "()"];
    const docs = args.map((arg) => this.operand(arg, ASSIGNMENT));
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

  #arrow(node: Arrow): Doc {
    const head = `(${node.bindings.map((binding) => this.name(binding)).join(", ")}) =>`;
    const [only, another] = node.body;
    const result =
      resultOf(node) ??
      (only?.kind === "expression" &&
      !another &&
      !only.keyword &&
      (node.bindings.length > 0 ||
        (only.value.kind === "call" &&
          only.value.callee.kind === "member" &&
          only.value.callee.object.kind === "global"))
        ? only.value
        : undefined);
    return this.inside(node.body, (isAsync) => {
      if (!result) return [isAsync ? "async " : "", head, " ", this.block(node.body)];
      const value = result.kind === "await" ? result.value : result;
      const doc =
        value.kind === "object" || value.kind === "assign"
          ? ["(", this.expression(value), ")"]
          : this.operand(value, ASSIGNMENT);
      const start = [awaits(value) ? "async " : "", head];
      return hasLineEnd(doc) ? [start, " ", doc] : group(start, indent(line, doc));
    });
  }

  #embedded(node: Expression): Doc {
    const doc = this.expression(node);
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
    const keepsLines = hasLines(parts);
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
      return this.operand(operand, mixes || operand.kind === "await" ? CALL : lowest);
    };
    const operands = [node.right];
    let { left } = node;
    for (; left.kind === "binary" && left.operator === node.operator; left = left.left) operands.unshift(left.right);
    const operator = node.operator === "," ? "," : ` ${node.operator}`;
    return group(side(left, own), indent(operands.map((operand) => [operator, line, side(operand, own + 1)])));
  }

  protected expression(node: Expression): Doc {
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
        return this.name(node.binding);
      case "variable":
        return (
          viewName(node.view) +
          (isIdentifier(node.about.name) ? `.${node.about.name}` : `[${quoteString(node.about.name)}]`)
        );
      case "variableName":
        return quoteString(node.about.name);
      case "call":
        return this.#call(node);
      case "arrow":
        return this.#arrow(node);
      case "newMap":
        return node.entries.length === 0
          ? `new Map${this.typed("<string, string>")}()`
          : ["new Map(", this.#list("[", node.entries, "]"), ")"];
      case "member":
        return [this.operand(node.object, CALL), `.${node.name}`];
      case "index":
        return [this.operand(node.object, CALL), "[", this.expression(node.index), "]"];
      case "unary":
        return [
          node.operator.replace("delete", "$& "),
          this.operand(node.operand, node.operator === "!" && node.operand.kind === "unary" ? UNARY : CALL),
        ];
      case "update":
        return [this.expression(node.target), node.operator];
      case "binary":
        return this.#binary(node);
      case "conditional":
        return group(
          this.operand(node.test, level("??")),
          indent(line, "? ", this.operand(node.yes, level("?")), line, ": ", this.operand(node.no, level("?"))),
        );
      case "assign":
        return this.assignment([this.expression(node.target), ` ${node.operator}`], node.value);
      case "await":
        return ["await ", this.operand(node.value, UNARY)];
      case "spread":
        return ["...", this.operand(node.value, node.value.kind === "template" ? ASSIGNMENT : CALL)];
      case "array":
        return this.#list("[", node.items, "]");
      case "object": {
        const entry = ([key, value]: [string, Expression]): Doc => {
          const binding = bindingOf(value);
          if (binding && this.name(binding) === key && key !== "__proto__") return key;
          return [
            key === "__proto__" ? '["__proto__"]' : isIdentifier(key) ? key : quoteString(key),
            ": ",
            this.operand(value, ASSIGNMENT),
          ];
        };
        const entries = node.entries.map(entry);
        const isNames = entries.length > 4 && node.entries.every(([, value]) => bindingOf(resultOf(value) ?? value));
        return isNames ? packed("{", entries, "}", line) : bracketed("{", entries, "}", line);
      }
      case "tagged":
        return [this.expression(node.tag), printPieces(node.pieces, (value) => this.expression(value))];
      case "shell":
        return printShell(node, {
          expression: (value) => this.expression(value),
          embedded: (value) => this.#embedded(value),
        });
    }
  }

  protected assignment(start: Doc, value: Expression): Doc {
    const doc = this.operand(value, ASSIGNMENT);
    const isText = value.kind === "template" || value.kind === "literal";
    return isText ? group(start, indent(hasLines(partsOf(value)) ? " " : line, doc)) : [start, " ", doc];
  }
}
