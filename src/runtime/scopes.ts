export type Value = string | string[] | Map<string, string>;

export interface Variable {
  value: Value | undefined;
  /** The letters that `declare` gave it, such as `x` for export. */
  attributes: string;
}

/** One level of variables: the script's, a function's, or those written before a command. */
export interface VariableScope {
  readonly kind: "global" | "function" | "temporary";
  readonly variables: Map<string, Variable>;
  /** The positional parameters, if it has its own. */
  readonly args?: string[] | undefined;
  /** The function, and the line that it was called from. */
  readonly call?: { readonly name: string; readonly line: number } | undefined;
}

export function copyVariable(variable: Variable): Variable {
  const { value } = variable;
  return { ...variable, value: value instanceof Map ? new Map(value) : value?.slice() };
}

/** A shell's variables. The innermost scope that has a name decides, whichever function asks. */
export class Scopes {
  readonly stack: VariableScope[];

  constructor(stack: VariableScope[]) {
    this.stack = stack;
  }

  copy(): Scopes {
    return new Scopes(
      this.stack.map((scope) => ({
        ...scope,
        args: scope.args?.slice(),
        variables: new Map([...scope.variables].map(([name, variable]) => [name, copyVariable(variable)])),
      })),
    );
  }

  get global(): VariableScope {
    return this.stack[0] as VariableScope;
  }

  /** The scope of the function that is running. */
  get innermostFunction(): VariableScope | undefined {
    return this.stack.findLast(({ kind }) => kind === "function");
  }

  get args(): string[] {
    return this.stack.findLast(({ args }) => args)?.args ?? [];
  }

  /** The functions that are running, innermost first. */
  get calls(): NonNullable<VariableScope["call"]>[] {
    return this.stack.flatMap(({ call }) => call ?? []).reverse();
  }

  scopeOf(name: string): VariableScope | undefined {
    return this.stack.findLast(({ variables }) => variables.has(name));
  }

  find(name: string): Variable | undefined {
    for (let index = this.stack.length - 1; index >= 0; index--) {
      const variable = this.stack[index]?.variables.get(name);
      if (variable) return variable;
    }
    return undefined;
  }

  /** The variable of this name, which is made a global one if there is none. */
  ensure(name: string): Variable {
    const variable = this.find(name);
    if (variable) return variable;
    const fresh = { value: undefined, attributes: "" };
    this.global.variables.set(name, fresh);
    return fresh;
  }

  /** All that can be seen, sorted by name. */
  visible(): [string, Variable][] {
    return [...new Map(this.stack.flatMap(({ variables }) => [...variables]))].sort(([a], [b]) => (a < b ? -1 : 1));
  }

  /** What programs get. A local variable that has no value, or is not exported, hides nothing from them. */
  environment(): Record<string, string> {
    const exported = this.stack
      .flatMap(({ variables }) => [...variables])
      .filter(([, { value, attributes }]) => typeof value === "string" && attributes.includes("x"));
    return Object.fromEntries(exported.map(([name, { value }]) => [name, value as string]));
  }
}
