import type { ParsedScript, Statement, Word } from "unbash";
import type { Binding } from "./bindings.js";
import { Bindings } from "./bindings.js";
import type { Expr } from "./code.js";
import { listCode, withDeclarations } from "./code.js";
import type { Hole } from "./hole.js";
import { Names } from "./names.js";
import type { SourceFile } from "./source-file.js";
import type { CodeBlock, Region, UseDetails } from "./usage.js";
import { regionsAround, Usage } from "./usage.js";

/** Where the status of a statement has to go: nowhere, to the caller, to `$?`, or into a variable. */
export type StatusTarget = "none" | "return" | "last" | { readonly variable: string };

export interface Loop {
  label: string | undefined;
  /** A plain `break` would leave a `switch` instead. */
  readonly switches: number;
}

/** What holds at one place in the script. */
export interface Place {
  readonly file: SourceFile;
  /** The line of the script that a sourced file or a trap's text stands for. */
  readonly line?: number;
  readonly region: Region;
  readonly block: CodeBlock;
  /** The region whose positional parameters are in force, and their name in the output. */
  readonly args: { readonly region: Region; readonly name: string };
  readonly loops: readonly Loop[];
  readonly switches: number;
  /** What `return` does here. */
  readonly returns: "function" | "exit" | { label: string | undefined; readonly target: StatusTarget } | undefined;
  /** A failure may not end the script. */
  readonly lenient: boolean;
  /** stdout or stderr may not be the process's own. */
  readonly redirected: boolean;
  readonly conditional: boolean;
  /** Inside a test, where the compiler compares types. */
  readonly comparing?: boolean;
  /** The command substitution whose failure counts. */
  readonly checked?: object | undefined;
}

/** The parts of the translation that call each other. */
export interface Steps {
  statements(statements: readonly Statement[], target: StatusTarget, end?: number): string[];
  /** A subshell, as something for the runtime to run. */
  runnable(script: ParsedScript, concurrent?: boolean): string;
  text(word: Word): Expr;
  textInQuotes(word: Word): Expr;
  pattern(word: Word): Expr;
  arithmetic(text: string): Expr;
}

/** The state of one pass over a script. Each pass decides by what the one before it recorded. */
export class Translator {
  readonly known: Usage;
  readonly bindings: Bindings;
  readonly usage = new Usage();
  readonly names: Names;
  readonly imports = new Set<string>();
  readonly holes: Hole[] = [];
  /** Functions that are defined inside something else, and so have to be moved to the top. */
  readonly hoisted: string[] = [];
  /** Variables whose text is known now, for finding sourced files. */
  readonly constants = new Map<string, string>();
  /** Values that stand in the text of a trap. */
  readonly placeholders = new Map<string, Expr & { readonly list?: "@" }>();
  /** "function name" for each variable of a function that the runtime keeps. */
  readonly keptByShell = new Set<string>();
  /** For each `local -n` of the current function, the constant that holds the name it stands for. */
  references = new Map<string, string>();
  readonly readonlyNames = new Set<string>();
  /** Expressions whose type the compiler may have narrowed to one literal. */
  narrowed = new Set<string>();
  /** For each variable that is sure to be set here, the clock when it was. */
  assigned = new Map<string, number>();
  /** Set where the code cannot be reached, as after `exit`. */
  ended = false;
  /** What was sure to be set at each `return` of the current function. */
  returned: Map<string, number>[] = [];
  errexit = false;
  steps!: Steps;
  place: Place;
  #clock = 0;
  #count = 0;
  readonly lenientFunctions: Set<string>;
  readonly redirectedFunctions: Set<string>;

  constructor(file: SourceFile, previous?: Translator) {
    this.known = previous?.usage ?? new Usage();
    this.bindings = new Bindings(this.known);
    this.names = new Names(previous?.imports ?? []);
    this.lenientFunctions = this.known.reachedBy(({ lenient }) => lenient);
    this.redirectedFunctions = this.known.reachedBy(({ redirected }) => redirected);
    const block = { id: 0, parent: undefined };
    const region: Region = {
      id: 0,
      kind: "script",
      parent: undefined,
      inFunction: undefined,
      start: 0,
      names: new Set(),
      block,
      concurrent: false,
    };
    this.place = {
      file,
      region,
      block,
      args: { region, name: "args" },
      loops: [],
      switches: 0,
      returns: undefined,
      lenient: false,
      redirected: this.known.redirectsScript,
      conditional: false,
    };
  }

  /** A name from the runtime, which is then imported. */
  use(name: string): string {
    this.imports.add(name);
    return name;
  }

  call(name: string, ...args: readonly string[]): string {
    return listCode(`${this.use(name)}(`, args, ")");
  }

  at<Value>(changes: Partial<Place>, body: () => Value): Value {
    const outer = this.place;
    this.place = { ...outer, ...changes };
    try {
      return body();
    } finally {
      this.place = outer;
    }
  }

  /** Lines in braces of their own, after the variables that are declared there. */
  block(body: () => string[]): string[] {
    return this.at({ block: { id: ++this.#count, parent: this.place.block } }, () =>
      withDeclarations(this.declarations(), body()),
    );
  }

  /** Runs `body` in a new region, with a block of its own. */
  region<Value>(kind: Region["kind"], details: Partial<Region>, body: (region: Region) => Value): Value {
    const { region: outer, block: around } = this.place;
    const block = {
      id: ++this.#count,
      parent: details.parent ? details.parent.block : around,
      isLoopHead: kind === "loop",
    };
    const region: Region = {
      id: block.id,
      kind,
      parent: outer,
      inFunction: outer.inFunction,
      start: this.#clock,
      names: new Set(),
      block,
      concurrent: false,
      ...details,
    };
    return this.at({ region, block }, () => body(region));
  }

  declarations(): string[] {
    return this.bindings.hoistedIn(this.place.block, this.place.region).map(([name, { shape, isNumber }]) => {
      const start =
        shape === "map" ? " = new Map<string, string>()" : shape ? ": string[] = []" : isNumber ? " = 0n" : ' = ""';
      return `let ${this.names.of("variable", name)}${start};`;
    });
  }

  /** Code that may not run, so that what it assigns is not sure afterwards. Gives what is sure at its end, if that is reached. */
  branch<Value>(body: () => Value): [Value, Map<string, number> | undefined] {
    const [assigned, ended] = [new Map(this.assigned), this.ended];
    try {
      const value = this.at({ conditional: true }, body);
      return [value, this.ended ? undefined : this.assigned];
    } finally {
      [this.assigned, this.ended] = [assigned, ended];
    }
  }

  /** After branches of which one must have run. */
  join(outcomes: readonly (Map<string, number> | undefined)[]): void {
    const [first, ...rest] = outcomes.filter((each) => each !== undefined);
    if (!first) this.ended = true;
    const common = [...(first ?? this.assigned)].filter(([name]) => rest.every((other) => other.has(name)));
    this.assigned = new Map(
      common.map(([name, time]) => [name, Math.min(time, ...rest.map((other) => other.get(name) ?? 0))]),
    );
  }

  /** Records a use of a variable. Gives where it lives, and whether this use is its declaration. */
  record(name: string, details: UseDetails): Partial<Binding> & { readonly declares: boolean } {
    const { region, block, comparing } = this.place;
    const time = details.kind === "write" ? ++this.#clock : this.assigned.get(name);
    this.usage.uses.push({ name, region, block, time, compared: comparing === true, ...details });
    if (details.kind === "write") {
      if (details.declares === "empty") this.assigned.delete(name);
      else this.assigned.set(name, time as number);
      this.constants.delete(name);
    }
    const binding = this.bindings.find(name, region) ?? { inShell: true, isEnv: true, declaredAt: undefined };
    if (binding.inShell) this.keptByShell.add(`${region.inFunction} ${name}`);
    return { ...binding, declares: !binding.inShell && details.kind === "write" && binding.declaredAt === time };
  }

  recordCall(callee: string | undefined, hasArguments: boolean): void {
    const { region, lenient, redirected } = this.place;
    const early = region.inFunction === undefined && !this.errexit;
    this.usage.calls.push({
      callee,
      region,
      assigned: new Map(this.assigned),
      hasArguments,
      lenient: lenient || early,
      redirected,
    });
    const assigns = callee === undefined ? [] : (this.known.functions.get(callee)?.assigns ?? []);
    for (const name of assigns) if (!this.assigned.has(name)) this.assigned.set(name, this.#clock);
  }

  /** Notes a name that is run or looked for. One that the script has yet to define means a program until then. */
  noteCommand(name: string): void {
    const { region, line } = this.place;
    if (region.inFunction === undefined && line === undefined && !this.usage.functions.has(name))
      this.usage.usedEarly.add(name);
  }

  /** The name of the positional parameters. */
  args(changes = false): string {
    const { args, region } = this.place;
    this.usage.readsArguments.add(args.region.id);
    if (changes)
      this.usage.changesArguments.add((regionsAround(region).find(({ kind }) => kind !== "loop") as Region).id);
    return args.name;
  }

  /** Whether a command that fails here is sure to end the script, so that one which returns has status 0. */
  get failsFast(): boolean {
    const { lenient, region } = this.place;
    const isOn =
      region.inFunction === undefined
        ? this.errexit
        : this.known.options.has("errexit") && !this.lenientFunctions.has(region.inFunction);
    return isOn && !lenient && !this.known.options.has("-errexit");
  }

  /** Whether a failure can have any effect beyond `$?`. */
  get checksFailures(): boolean {
    return this.known.options.has("errexit") || this.known.options.has("ERR");
  }
}
