import type { Use } from "../ir/words.js";
import type { Arrow, Binding, Call, Expression, FunctionDeclaration, NodeOf, Statement, Type, View } from "./nodes.js";
import type { RuntimeName } from "./runtime-functions.js";

export const literal = (value: NodeOf<"literal">["value"]): Expression => ({ kind: "literal", value });
export const reference = (binding: Binding): Expression => ({ kind: "reference", binding });
export const variable = (about: Use, view: View = "vars"): Expression => ({ kind: "variable", view, about });
export const variableName = (about: Use): Expression => ({ kind: "variableName", about });
export const member = (object: Expression, name: string, type?: Type): Expression => ({
  kind: "member",
  object,
  name,
  type,
});
export const lengthOf = (list: Expression): Expression => member(list, "length", "number");
export const isFilled = (list: Expression): Expression => binary(lengthOf(list), ">", literal(0));
export const itemAt = (object: Expression, at: number): Expression => ({ kind: "index", object, index: literal(at) });
export const awaited = (value: Expression): Expression => ({ kind: "await", value });
export const spread = (value: Expression): Expression => ({ kind: "spread", value });
export const array = (items: Expression[]): Expression => ({ kind: "array", items });
export const object = (entries: [string, Expression][]): Expression => ({ kind: "object", entries });
export const not = (operand: Expression): Expression => ({ kind: "unary", operator: "!", operand });
export const binary = (left: Expression, operator: string, right: Expression): Expression => ({
  kind: "binary",
  operator,
  left,
  right,
});
export const conditional = (test: Expression, yes: Expression, no: Expression): Expression => ({
  kind: "conditional",
  test,
  yes,
  no,
});
export const assign = (target: Expression, value: Expression, operator = "="): Expression => ({
  kind: "assign",
  operator,
  target,
  value,
});
export const call = (callee: Expression, ...args: Expression[]): Call => ({ kind: "call", callee, args });
export const method = (target: Expression, name: string, ...args: Expression[]): Call =>
  call(member(target, name), ...args);
export const rounded = (how: "floor" | "trunc", value: Expression): Call =>
  call(member(global("Math"), how, "number"), value);
export const global = (name: string): Expression => ({ kind: "global", name });

/** A call of an export of the runtime. Strings and numbers stand for their literals. */
export function runtime(name: RuntimeName, ...args: (Expression | string | number)[]): Call {
  return call({ kind: "import", name }, ...args.map((arg) => (typeof arg === "object" ? arg : literal(arg))));
}

export const convert = (type: "String" | "Number" | "BigInt", value: Expression): Expression =>
  call(global(type), value);

export const statement = (value: Expression): Statement => ({ kind: "expression", value });
export const returning = (value?: Expression): Statement => ({ kind: "return", value });
export const ifElse = (test: Expression, body: Statement[], otherwise: Statement[] = []): Statement => ({
  kind: "if",
  test,
  body,
  otherwise,
});
export const declare = (binding: Binding, value: Expression, isConst = true): Statement => ({
  kind: "declare",
  binding,
  isConst,
  value,
});
export const closure = (body: Statement[], ...bindings: Binding[]): Arrow => ({ kind: "arrow", bindings, body });
export const lambda = (value: Expression, ...bindings: Binding[]): Arrow => closure([returning(value)], ...bindings);

/** A command of the runtime as a statement. */
export const perform = (name: RuntimeName, ...args: Parameters<typeof runtime>[1][]): Statement =>
  statement(awaited(runtime(name, ...args)));

export const orEmpty = (value: Expression): Expression => binary(value, "??", literal(""));
export const statusFor = (condition: Expression): Expression => conditional(condition, literal(0), literal(1));
export const setStatus = (status: Expression | number): Statement => statement(runtime("setStatus", status));
export const succeed = (): Statement => statement(runtime("succeed"));
export const ofProcess = (name: string, type?: Type): Expression => member(global("process"), name, type);
export const scriptArguments = (): Expression => method(ofProcess("argv"), "slice", literal(2));
export const exitCode = (): Expression => ofProcess("exitCode");

/** `undefined` stands for an empty line. */
export const commentsOf = (comments: readonly (string | undefined)[]): Statement[] =>
  comments.map((text) => (text === undefined ? { kind: "blank" } : { kind: "comment", text }));

export function negated(test: Expression): Expression {
  if (test.kind === "literal") return literal(!test.value);
  if (test.kind === "unary" && test.operator === "!") return test.operand;
  if (test.kind === "binary" && /^[=!]==$/.test(test.operator))
    return { ...test, operator: test.operator === "===" ? "!==" : "===" };
  return not(test);
}

/** Strings in a row, as the simplest expression that they make. */
export function concat(values: readonly (string | Expression)[]): Expression {
  const parts: (string | Expression)[] = [];
  const flat = values.flatMap((value) =>
    typeof value === "object" && value.kind === "template" && !value.tag ? value.parts : [value],
  );
  for (const value of flat) {
    const part = typeof value === "object" && value.kind === "literal" ? String(value.value) : value;
    if (typeof part === "string" && typeof parts.at(-1) === "string") parts.push(parts.pop() + part);
    else if (part !== "") parts.push(part);
  }
  const [only = "", another] = parts;
  if (another === undefined && typeof only === "string") return literal(only);
  return another === undefined && values.includes(only) ? (only as Expression) : { kind: "template", parts };
}

/** How many statements the comment has that a module opens with. An empty line ends it. */
export function headerLength(body: readonly Statement[]): number {
  const firstCode = body.findIndex(({ kind }) => kind !== "comment" && kind !== "blank");
  return body.slice(0, firstCode >>> 0).findLastIndex(({ kind }) => kind === "blank") + 1;
}

/** Puts statements at the start of a module, after that comment. */
export const withStart = (body: readonly Statement[], start: readonly Statement[]): Statement[] =>
  body.toSpliced(headerLength(body), 0, ...start);

export const emptyValue = (type: Type | undefined): Expression =>
  type === "map" ? { kind: "newMap", entries: [] } : type === "array" ? array([]) : literal("");

/** A function that stands for none of the script's, and takes nothing. */
export function plainFunction(binding: Binding, body: Statement[]): FunctionDeclaration {
  return { kind: "function", binding, bindings: [], hasRest: false, body, about: undefined };
}
