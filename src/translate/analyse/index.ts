// The second stage: from the shell IR to facts about it.

import { lazy } from "../../base/lazy.js";
import type { ActionOf, Command, Item, List, Loop, ScriptTree, Unit } from "../ir/commands.js";
import { actionOf, declaredUse, isWord } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains, namesAny, plainInclusion } from "../ir/walk.js";
import type { Use } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import { CallGraph, callsUnknown } from "./calls.js";
import { Effect, Effects } from "./effects.js";
import type { Feature } from "./features.js";
import { featuresAt, featuresByName, handlersOfFailures, OF_RUNTIME_TEXT, readsOfPipes } from "./features.js";
import type { Access, Position, Site } from "./flow.js";
import { Flow } from "./flow.js";
import { Reach } from "./reach.js";
import type { VariableSymbol } from "./symbols.js";
import { Symbols } from "./symbols.js";
import { Tracing } from "./tracing.js";
import { ANY, Values } from "./values.js";

export class Facts {
  readonly program: ScriptTree;
  readonly graph: CallGraph;
  readonly flow: Flow;
  readonly symbols: Symbols;
  readonly values: Values;
  readonly reach: Reach;
  readonly effects: Effects;
  readonly features: Set<Feature>;
  /** The names that may be read-only, and those that may be numbers. `""` stands for any. */
  readonly readOnly = new Set<string>(["UID", "EUID", "PPID", "SHELLOPTS", "BASHOPTS", "BASH_VERSINFO"]);
  readonly integers = new Set<string>();
  /** The functions that may run in a subshell, and those that may run beside other code. */
  readonly forked: ReadonlySet<Unit>;
  readonly concurrent: ReadonlySet<Unit>;
  /** Those that may run under the redirections of a call. */
  readonly redirected: ReadonlySet<Unit>;
  /** The handlers of traps, and the functions that they may call. */
  readonly inTraps: ReadonlySet<Unit>;
  /** Whether the status of any command may be looked at, by PIPESTATUS or by a trap. `$_` is set along with it. */
  readonly observesEveryStatus: boolean;
  /** Whether `set -e` holds for all of the script's own commands that can fail. */
  readonly failsFast: boolean;
  readonly #positions = new Map<Node, Position>();
  /** The variables that are made read-only by name. */
  readonly #madeReadOnly = new Set<VariableSymbol | undefined>();

  constructor(program: ScriptTree, graph: CallGraph, assumed: Iterable<Feature>, unsure: ReadonlySet<Item | string>) {
    this.program = program;
    this.graph = graph;
    this.flow = new Flow(graph, unsure);
    this.symbols = new Symbols(this.flow, graph);
    this.values = new Values(this.flow, this.symbols, program.isRuntime);
    const harmless = this.symbols.named("PIPESTATUS").length > 0 ? readsOfPipes(program) : undefined;
    const ofFailures = handlersOfFailures(this.flow);
    this.features = new Set([
      ...assumed,
      ...this.flow.sites.flatMap((site) => (harmless?.has(site.node) ? [] : featuresAt(site, ofFailures))),
    ]);
    for (const feature of featuresByName(program)) this.features.add(feature);
    if (this.symbols.named("FUNCNEST").length > 0) this.features.add("FUNCNEST");
    for (const site of this.flow.sites) this.#positions.set(site.node, site);
    for (const site of this.flow.actions("declare")) this.#noteAttributes(site.node.action, site);
    for (const symbol of this.symbols.all) {
      const isInLibrary = !symbol.owner && symbol.accesses.some(({ library }) => library);
      if (isInLibrary || program.isRuntime) symbol.isVolatile = true;
      symbol.isShared ||= symbol.isVolatile || this.has("allexport") || this.has("localvar_inherit");
    }
    this.reach = new Reach(program, this.flow, graph, this.symbols, this.values);
    for (const name of this.reach.writtenByName)
      if (this.symbols.named(name).some((each) => this.#madeReadOnly.has(each))) this.readOnly.add(name);
    if (this.reach.statefulCalls.size > 0) for (const feature of OF_RUNTIME_TEXT) this.features.add(feature);
    if (this.reach.functionNames.size > 0) this.features.add("asks for commands");
    const [isSet, mayRefuse, has] = [this.isSet.bind(this), this.mayRefuse.bind(this), this.has.bind(this)];
    this.effects = new Effects({ graph, flow: this.flow, values: this.values, has, isSet, mayRefuse });
    this.effects.settleStatusReads();
    this.forked = this.#calledFrom(({ subshell }) => subshell !== undefined);
    this.concurrent = this.#calledFrom(({ isConcurrent }) => isConcurrent);
    this.redirected = this.#calledFrom(({ node }) => node.kind === "simple" && node.redirections.length > 0);
    this.inTraps = graph.closureOf(graph.handlers);
    this.observesEveryStatus =
      this.has("PIPESTATUS") ||
      this.has("$_") ||
      (this.has("names $?") && this.flow.sites.some(({ node }) => node.kind === "indirect")) ||
      this.flow.actions("trap").some(({ node }) => this.#readsStatusAtSignal(node.action));
    const actions = (program.main.body as List).items.map(({ command }) => actionOf(command));
    const start = actions.slice(0, actions.findIndex((action) => action?.kind !== "set") >>> 0) as ActionOf<"set">[];
    this.failsFast = !this.has("-errexit") && start.some(({ options }) => options.some(([name]) => name === "errexit"));
  }

  #readsStatusAtSignal({ events, branches }: ActionOf<"trap">): boolean {
    const isForSignal = events.some((event) => event.startsWith("SIG")) && !events.includes("EXIT");
    return isForSignal && branches.some(({ body }) => this.effects.readsStatus(body.body));
  }

  #noteAttributes(action: ActionOf<"declare">, { unit, loops }: Position): void {
    const letters =
      action.flags.filter((flag) => flag.startsWith("-")).join("") + (action.builtin === "readonly" ? "r" : "");
    for (const operand of /[fFp]/.test(letters) ? [] : action.operands) {
      const use = declaredUse(operand);
      const name = use?.name ?? (isWord(operand) ? literalOf(operand)?.split("=")[0] : undefined) ?? "";
      const isReference = this.program.references.has(name);
      const isCircular = isReference && !isWord(operand) && this.program.references.has(literalOf(operand.word) ?? "=");
      if (letters.includes("i")) this.integers.add(name);
      if (isCircular || (isReference && letters.includes("r"))) this.readOnly.add(isCircular ? name : "");
      if (!letters.includes("r")) continue;
      // A variable that is written only where it is made read-only never refuses anything.
      const symbol = use && this.symbols.of(use);
      const writes = symbol?.writes ?? [];
      const isOnce =
        symbol &&
        loops.length === 0 &&
        (unit.role === "script" || symbol.owner) &&
        writes.length === 1 &&
        writes[0]?.unit === unit &&
        writes[0].loops.length === 0;
      const isAlone = this.symbols.named(name).every((other) => other === symbol || (other.owner && symbol?.owner));
      this.#madeReadOnly.add(symbol);
      if (!use || !isOnce || !isAlone || !(writes[0]?.use === use || this.accessOf(use).isSet)) this.readOnly.add(name);
    }
  }

  #calledFrom(test: (site: Site) => boolean): Set<Unit> {
    const functions = this.graph.units.filter(({ role }) => role === "function");
    const sites = this.flow.sites.filter(test);
    const callsAny = sites.some(({ node }) => node.kind === "simple" && callsUnknown(node.action));
    const named = sites.flatMap(({ node }) =>
      node.kind === "unit" && node.role === "handler" ? node : this.graph.calleesOf(node),
    );
    return this.graph.closureOf([
      ...named,
      ...functions.filter(({ library }) => callsAny || library),
      ...(this.has("errtrace") ? this.graph.handlers : []),
    ]);
  }

  has(feature: Feature): boolean {
    return this.features.has(feature);
  }

  /** Whether `set -x` may be on at a command of the script, or anywhere in a function. */
  mayTrace(at: Command | Unit | undefined): boolean {
    return this.has("xtrace") && this.#tracing().reaches(at?.kind === "unit" ? at : at && this.#positions.get(at));
  }

  readonly #tracing = lazy(() => new Tracing(this.flow, this.graph, this.program));

  /** Whether a failure can have any effect beyond `$?`. */
  get checksFailures(): boolean {
    return this.has("errexit") || this.has("ERR trap");
  }

  /** Whether anything can happen between two commands: a check of the status, a trap, or the end of a job. */
  get waitsAtCommands(): boolean {
    return this.checksFailures || this.has("signal traps") || this.has("jobs");
  }

  isSeenByTraps({ name }: VariableSymbol): boolean {
    return this.symbols.named(name).some(({ accesses }) => accesses.some(({ unit }) => this.inTraps.has(unit)));
  }

  /** bash assigns first and fails then. Gives whether a trap could tell that from the other order. */
  trapSeesOrder(use: Use): boolean {
    return this.checksFailures && this.isSeenByTraps(this.symbols.of(use));
  }

  /** Whether `set -e` holds in a function too, since it is never called from a condition or a substitution. */
  failsFastIn(unit: Unit): boolean {
    return this.failsFast && !this.#tested().has(unit);
  }

  readonly #tested = lazy(() => this.#calledFrom(({ isTested }) => isTested));

  /** Whether the runtime has to keep a unit's positional parameters. */
  keepsArgs(unit: Unit): boolean {
    const readsBeside = (site: Site): boolean =>
      site.unit === unit && /^(?:position|args|special)$/.test(site.node.kind);
    return (
      this.reach.keepsArgs.has(unit) ||
      (this.values.changesArguments.has(unit) && this.#concurrentSites().some(readsBeside))
    );
  }

  readonly #concurrentSites = lazy(() => this.flow.sites.filter(({ isConcurrent }) => isConcurrent));

  /** Whether `declare -A` is sure to come before all other mentions of a variable. */
  isDeclaredMap({ accesses, owner }: VariableSymbol): boolean {
    const [first] = accesses.filter(({ unit }) => unit === (owner ?? this.program.main));
    const action = actionOf(first?.item?.command);
    const isOuter =
      first?.around.length === 0 && (owner ? true : (this.program.main.body as List).items[first.top] === first.item);
    return isOuter && action?.kind === "declare" && action.flags.some((flag) => flag.includes("A"));
  }

  /** The command that stands before another in their list. */
  commandBefore(command: Node): Command | undefined {
    return this.#predecessors().get(command);
  }

  readonly #predecessors = lazy(() => {
    const lists = [this.program.main.body, ...this.flow.sites.map(({ node }) => node)].filter(
      (node) => node.kind === "list",
    );
    return new Map<Node, Command | undefined>(
      lists.flatMap(({ items }) => items.map((item, at) => [item.command, items[at - 1]?.command])),
    );
  });

  accessOf(use: Use): Access {
    return this.flow.accesses.get(use) as Access;
  }

  positionOf(node: Node): Position {
    return this.#positions.get(node) as Position;
  }

  isSet(use: Use): boolean {
    return this.accessOf(use).isSet && !this.symbols.of(use).isVolatile;
  }

  isWritten(use: Use): boolean {
    return this.symbols.of(use).writes.length > 0;
  }

  mayBeReadOnly({ name }: Use): boolean {
    return (
      this.readOnly.has(name) ||
      this.readOnly.has("") ||
      this.program.isRuntime ||
      (this.#madeReadOnly.size > 0 && this.program.references.has(name))
    );
  }

  /** Whether writing a variable may fail. */
  mayRefuse(use: Use): boolean {
    return (
      this.mayBeReadOnly(use) ||
      this.integers.has(use.name) ||
      (this.integers.size > 0 && this.program.references.has(use.name))
    );
  }

  /** Whether some text of the script names all of an array, as `${!name}` could take it. */
  readonly mentionsWholeArray: () => boolean = lazy(
    () =>
      this.program.isRuntime ||
      contains(this.program.main, (node) => node.kind === "text" && /\[@\]|^@$/.test(node.text)),
  );

  /** The functions that are defined by the script's own lines, or by those of a file that such a line sources. */
  readonly definedAtTop: () => ReadonlySet<Unit> = lazy(() => {
    const within = ({ items }: List): Unit[] =>
      items.flatMap(({ command }) => {
        const { isFile, word, branches } = plainInclusion(command) ?? {};
        const body = isFile && word?.length === 0 ? branches?.[0]?.body : undefined;
        return command.kind === "define"
          ? command.unit
          : body && !this.does(body, Effect.failsLine)
            ? within(body)
            : [];
      });
    return new Set(within(this.program.main.body as List));
  });

  /** Whether a substitution in a command would notice that it is part of a condition, where `set -e` does not hold. */
  runsCommandsInWords(command: Command): boolean {
    return (
      (this.has("inherit_errexit") || this.has("errtrace")) &&
      this.checksFailures &&
      this.does(command, Effect.substitutes)
    );
  }

  does(root: object, effects: number): boolean {
    return (this.effects.of(root) & effects) !== 0;
  }

  /** Whether it makes no difference when, and in which shell, these words are expanded. */
  isInert(root: object): boolean {
    return (
      !this.does(root, Effect.writes | Effect.substitutes | Effect.failsLine | Effect.aborts) &&
      !namesAny(root, ["RANDOM", "BASH_SUBSHELL"])
    );
  }

  /** Whether a name always means the one function of that name, wherever it is called. */
  isAlwaysDefined(name: string): boolean {
    return (
      this.graph.named(name).length === 1 &&
      !this.flow.calledEarly.has(name) &&
      !this.#unsetNames().some((shape) => shape === name || shape.includes(ANY))
    );
  }

  readonly #unsetNames = lazy(() =>
    this.flow.builtins("unset").flatMap(({ node }) => {
      const shapes = node.action.words.flatMap((word) => this.values.ofEach(word));
      return shapes.includes("-f") ? shapes : shapes.filter((shape) => !shape.includes(ANY));
    }),
  );

  /** Whether a loop may have to let other parts of the script, or a trap, run. */
  mayStarveOthers(loop: Loop): boolean {
    const { unit, subshell } = this.positionOf(loop);
    return (
      subshell !== undefined ||
      this.forked.has(unit) ||
      (["jobs", "process substitution", "signal traps", "EXIT trap"] as const).some((each) => this.has(each))
    );
  }

  /** The lines of the script and of what it includes that bash may give up after an error. */
  failingItems(): Item[] {
    const included = this.flow.actions("include").flatMap(({ node }) => node.action.branches.map(({ body }) => body));
    return [this.program.main.body as List, ...included].flatMap((list) =>
      linesOf(list)
        .filter((line) => this.does(line, Effect.failsLine))
        .flatMap((line) => line.slice(line.findIndex((item) => this.does(item, Effect.failsLine)))),
    );
  }
}

/** The items of a list, by the lines that bash reads them in. */
export function linesOf({ items }: List): Item[][] {
  const lines: Item[][] = [];
  for (const item of items) {
    if (item.startsLine || lines.length === 0) lines.push([]);
    lines.at(-1)?.push(item);
  }
  return lines;
}

const MOST_ROUNDS = 3;

/** `assumed` are the features of the scripts that share a library with this one. */
export function analyse(program: ScriptTree, assumed: Iterable<Feature> = []): Facts {
  const graph = new CallGraph(program.main);
  const unsure = new Set<Item | string>();
  for (let round = 1; ; round++) {
    const facts = new Facts(program, graph, assumed, unsure);
    const { size } = unsure;
    for (const each of [
      ...facts.failingItems(),
      ...[...graph.definitions.keys()].filter((name) => !facts.isAlwaysDefined(name)),
    ])
      unsure.add(each);
    if (unsure.size === size || round === MOST_ROUNDS) return facts;
  }
}
