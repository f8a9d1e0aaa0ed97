import {
  bindingOf,
  calledBinding,
  callOf,
  declaredBy,
  expressionOf,
  isCode,
  isLiteral,
  isThrowing,
  neverEnds,
  withoutAwait,
} from "../tree/match.js";
import type {
  Binding,
  Declaration,
  Expression,
  FunctionDeclaration,
  Label,
  NodeOf,
  Statement,
  Type,
} from "../tree/nodes.js";
import { awaits, contains } from "../tree/walk.js";
import { ASSIGNMENT, ExpressionPrinter } from "./expression-printer.js";
import type { Doc } from "./layout.js";
import { bracketed, either, flattened, group, hasLineEnd, indent, join, line, newLine, softLine } from "./layout.js";
import { hasLiteralType } from "./narrowing.js";
import { visible } from "./quoting.js";

const TYPES: Readonly<Record<Type, string>> = {
  string: "string",
  number: "number",
  bigint: "bigint",
  boolean: "boolean",
  array: "string[]",
  map: "Map<string, string>",
  job: "Running",
  jobs: "Running[]",
  handler: "(() => unknown) | undefined",
};

/** What `break` can leave. It gets a name once a jump needs one. */
interface Target {
  readonly label?: Label;
  readonly isLoop: boolean;
  name?: string;
}

/** Prints statements. */
export class Printer extends ExpressionPrinter {
  /** The types that the code has to import. */
  readonly types = new Set<"ExitStatus" | "Pipeline" | "Running">();
  readonly #compared: ReadonlySet<Binding>;
  /** The loops, switches and blocks around, innermost last. A switch has no label. */
  #targets: Target[] = [];
  #isInTry = false;
  #depth = 0;

  constructor(names: ReadonlyMap<Binding, string>, compared: ReadonlySet<Binding>, hasTypes = true) {
    super(names, hasTypes);
    this.#compared = compared;
  }

  protected inside<Result>(body: readonly Statement[], print: (isAsync: boolean) => Result): Result {
    const outer = [this.#targets, this.#isInTry] as const;
    [this.#targets, this.#isInTry] = [[], false];
    const result = print(awaits(body));
    [this.#targets, this.#isInTry] = outer;
    return result;
  }

  #declaration({ binding, isConst, isMember, value }: Declaration): Doc {
    const name = this.name(binding);
    if (isMember)
      return this.assignment(
        `${isConst ? "const" : "let"} { ${name === binding.hint ? "" : `${binding.hint}: `}${name} } =`,
        value,
      );
    const namesRunning = binding.type === "jobs" || (binding.type === "job" && isLiteral(value, undefined));
    if (namesRunning && this.hasTypes) this.types.add("Running");
    if (binding.mayBeUnset && isLiteral(value, undefined)) return `let ${name}${this.typed(": string | undefined")}`;
    if (isLiteral(value, undefined) && binding.type)
      return `let ${name}${this.typed(`${binding.type === "handler" ? "" : "!"}: ${TYPES[binding.type]}`)}`;
    const isVague =
      value.kind === "array" && (value.items.length === 0 || !isConst)
        ? value.items.length === 0
        : isConst && this.#compared.has(binding) && hasLiteralType(value);
    const type = isVague && binding.type ? `: ${TYPES[binding.type]}` : "";
    return this.assignment(`${isConst ? "const" : "let"} ${name}${this.typed(type)} =`, value);
  }

  #function(node: FunctionDeclaration, isExported: boolean): Doc {
    const { bindings, body, hasRest } = node;
    const parameters = bindings.map((binding, index): Doc => {
      const name = (contains(body, (inner) => bindingOf(inner) === binding) ? "" : "_") + this.name(binding);
      if (hasRest && index === bindings.length - 1) return `...${name}${this.typed(": string[]")}`;
      return binding.initial
        ? [name, " = ", this.expression(binding.initial)]
        : name + this.typed(`${binding.type ? "" : "?"}: string`);
    });
    const returns = (hasValue: boolean): boolean =>
      contains(body, (inner) => inner.kind === "return" && (inner.value !== undefined) === hasValue, false);
    const isPassedOn = (value: Expression | undefined): unknown => calledBinding(value) ?? callOf(value, "withEnv");
    const passesOn = contains(body, (inner) => inner.kind === "return" && isPassedOn(withoutAwait(inner.value)), false);
    const result =
      node.result ??
      (!returns(true) ? "void" : returns(false) || passesOn || !neverEnds(body) ? "ExitStatus" : "number");
    if ((result === "ExitStatus" || result === "Pipeline") && this.hasTypes) this.types.add(result);
    return this.inside(body, (isAsync) => [
      `${isExported ? "export " : ""}${isAsync ? "async " : ""}function ${this.name(node.binding)}`,
      bracketed("(", parameters, ")", softLine, !hasRest),
      this.typed(`: ${isAsync ? `Promise<${result}>` : result}`),
      " ",
      this.block(body),
    ]);
  }

  protected block(body: readonly Statement[]): Doc {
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
    const test = this.expression(node.test);
    const head = hasLineEnd(test) && node.test.kind !== "binary" ? ["if (", test, ") "] : this.#head("if", test);
    const isJump =
      only && !another && (/^(?:return|break|continue)$/.test(only.kind) || isThrowing(expressionOf(only)));
    const body = this.block(node.body);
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
        : this.block(node.otherwise),
    ];
  }

  #elseIf(node: NodeOf<"if">): Doc {
    return node.otherwise.length > 0
      ? this.#if(node)
      : [this.#head("if", this.expression(node.test)), this.block(node.body)];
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
        return [node.keyword ? `${node.keyword} ` : "", this.expression(node.value), ";"];
      case "throw":
        return ["throw ", this.expression(node.value), ";"];
      case "declare":
        return [isExported && !node.isMember ? "export " : "", this.#declaration(node), ";"];
      case "function":
        return this.#function(node, isExported);
      case "if":
        return this.#if(node);
      case "while":
        return this.#target(node.label, true, () => [
          this.#head("while", this.expression(node.test)),
          this.block(node.body),
        ]);
      case "for": {
        const parts = [node.start, node.test, node.step].map((part) =>
          !part ? "" : part.kind === "declare" ? this.#declaration(part) : this.expression(part),
        );
        return this.#target(node.label, true, () => [
          this.#head("for", join([";", line], parts)),
          this.block(node.body),
        ]);
      }
      case "forOf": {
        const head = [
          `for ${node.isAsync ? "await " : ""}(${node.keyword && `${node.keyword} `}`,
          this.expression(node.target),
          " of ",
          this.operand(node.items, ASSIGNMENT),
          ") ",
        ];
        return this.#target(node.label, true, () => [head, this.block(node.body)]);
      }
      case "switch": {
        const arm = ({ tests, body }: NodeOf<"case">): Doc => {
          const labels = join(
            newLine,
            tests.length === 0 ? ["default:"] : tests.map((test): Doc => ["case ", this.expression(test), ":"]),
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
          this.#head("switch", this.expression(node.subject)),
          "{",
          indent(
            newLine,
            join(newLine, node.cases.filter(({ tests, body }) => tests.length + body.length > 0).map(arm)),
          ),
          newLine,
          "}",
        ]);
      }
      case "block":
        return this.#target(node.label, false, () => this.block(node.body));
      case "try": {
        const outer = this.#isInTry;
        this.#isInTry = true;
        const [only, more] = node.body;
        const hasCatch = only?.kind === "try" && only.binding && !more && !node.binding;
        const body = hasCatch ? this.#statement(only) : ["try ", this.block(node.body)];
        this.#isInTry = outer;
        return [body, node.binding ? ` catch (${this.name(node.binding)}) ` : " finally ", this.block(node.otherwise)];
      }
      case "return": {
        const value = this.#isInTry ? node.value : withoutAwait(node.value);
        return value ? ["return ", this.expression(value), ";"] : "return;";
      }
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
