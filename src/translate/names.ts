/** Words that cannot name a variable in a module, and the globals and imports that translated code uses. */
const TAKEN = new Set(
  `arguments await break case catch class const continue debugger default delete do else enum eval export extends false
  finally for function if implements import in instanceof interface let new null package private protected public return
  static super switch this throw true try typeof undefined var void while with yield async of NaN Infinity exports require
  args console process BigInt Map Math Number Object Promise String cmd sh dirname join scriptPath`.split(/\s+/),
);

/** Gives each name of the script a TypeScript name that nothing else has. */
export class Names {
  readonly #taken: Set<string>;
  readonly #given = new Map<string, string>();

  /** `imports` are those that the module needs from the runtime. */
  constructor(imports: Iterable<string>) {
    this.#taken = new Set([...TAKEN, ...imports]);
  }

  of(kind: "variable" | "function", name: string): string {
    const known = this.#given.get(`${kind} ${name}`);
    if (known) return known;
    const plain =
      name === name.toUpperCase()
        ? name.replace(/\W/g, "_")
        : name.replace(/(?<=[^\W_])[\W_]+(\w)/g, (_, first) => first.toUpperCase()).replace(/\W/g, "_");
    const wanted = plain.replace(/^(?=\d)/, "_");
    const given = this.fresh(this.#taken.has(wanted) ? wanted + (kind === "function" ? "Command" : "Value") : wanted);
    this.#given.set(`${kind} ${name}`, given);
    return given;
  }

  fresh(wanted: string): string {
    let name = wanted;
    for (let count = 2; this.#taken.has(name); count++) name = `${wanted}${count}`;
    this.#taken.add(name);
    return name;
  }
}
