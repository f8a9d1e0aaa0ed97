// Follows the flow of control, and records each access to a variable with what is sure to be set there.

import type {
  Action,
  ActionOf,
  Assignment,
  Command,
  CommandOf,
  Item,
  List,
  Loop,
  Simple,
  SourceSpan,
  Unit,
} from "../ir/commands.js";
import { declaredUse, isWord } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { forEachChild, forEachOwnNode, forks } from "../ir/walk.js";
import type { Part, Use, Word } from "../ir/words.js";
import { literalOf, matchesAll } from "../ir/words.js";
import type { CallGraph } from "./calls.js";
import { callsUnknown } from "./calls.js";

/** Where something stands. */
export interface Position {
  readonly unit: Unit;
  /** The innermost subshell within the unit. */
  readonly subshell: object | undefined;
  /** The subshells and loops that it is in, outermost first. */
  readonly around: readonly object[];
  /** The command of a list that it belongs to, and the nearest place. */
  readonly item: Item | undefined;
  readonly place: SourceSpan | undefined;
  /** It may run beside the code that follows it. */
  readonly isConcurrent: boolean;
  /** It is in a condition or a substitution, where `set -e` may not hold. */
  readonly isTested: boolean;
  readonly loops: readonly Loop[];
  /** The number of the script's own command that it is in. */
  readonly top: number;
  readonly library: string | undefined;
  /** It is in a file that `source` has given other parameters. */
  readonly hasOtherArgs: boolean;
}

/** What a write stores: a word's text, each of the words that some arguments stand for, a number, or anything. */
export type Stored = { readonly word: Word } | { readonly words: readonly Word[] } | "integer" | "unknown";

export interface Access extends Position {
  readonly use: Use;
  readonly reads: boolean;
  readonly stored: Stored | undefined;
  /** It makes an array of the variable. */
  readonly isArray: boolean;
  /** `local` has run for its name, on every way here. */
  readonly isLocal: boolean;
  /** It has been given a value on every way here. */
  isSet: boolean;
}

/** The one word that a write stores, if it is that simple. */
export const storedWord = ({ stored }: Access): Word | undefined =>
  typeof stored === "object" && "word" in stored ? stored.word : undefined;

export interface Site extends Position {
  readonly node: Node;
}

/** The site of a simple command that does one kind of thing. */
export interface ActionSite<Kind extends Action["kind"]> extends Site {
  readonly node: Simple & { readonly action: ActionOf<Kind> };
}

/** The fields are spelled out, since this is done for most nodes and a spread takes several times as long. */
function siteAt(at: Position, node: Node): Site {
  const { unit, subshell, around, item, place, isConcurrent, isTested, loops, top, library, hasOtherArgs } = at;
  return { unit, subshell, around, item, place, isConcurrent, isTested, loops, top, library, hasOtherArgs, node };
}

/** A set of facts, one bit each. Where nothing can be reached, all are true. */
type State = bigint;
const UNREACHED: State = -1n;

export const declaresLocal = ({ builtin, flags }: Action & { kind: "declare" }, { role }: Unit): boolean =>
  role === "function" &&
  builtin !== "export" &&
  builtin !== "readonly" &&
  !flags.some((flag) => /^-.*[gpfF]/.test(flag));

export class Flow {
  readonly accesses = new Map<Use, Access>();
  /** The nodes that later steps look at, each with its position. */
  readonly sites: Site[] = [];
  /** The names that each function declares as local. */
  readonly locals = new Map<Unit, Set<string>>();
  /** The functions that may be called, or asked for, before they are defined. */
  readonly calledEarly = new Set<string>();
  /** The simple commands by what they do, and by the functions that they call. */
  readonly #actions = new Map<Action["kind"] | Unit, Site[]>();
  readonly #graph: CallGraph;
  readonly #unsure: ReadonlySet<Item | string>;
  readonly #bits = new Map<string, State>();
  #localBits = 0n;
  readonly #assigns = new Map<Unit, State>();
  /** For each unit, its callers with what is set there. `undefined` stands for any function. */
  readonly #entries = new Map<Unit | undefined, [Unit, State][]>();
  readonly #calls: [name: string, Unit, State][] = [];
  #at!: Position;
  #state: State = 0n;
  /** What is set at every `return` so far. */
  #returned: State = UNREACHED;

  /** `unsure` has the lines that may be given up halfway, and the functions that a call may miss. */
  constructor(graph: CallGraph, unsure: ReadonlySet<Item | string>) {
    this.#graph = graph;
    this.#unsure = unsure;
    for (const unit of graph.units) this.#walkUnit(unit);
    for (const site of this.sites)
      for (const key of site.node.kind === "simple" ? [site.node.action.kind, ...graph.calleesOf(site.node)] : [])
        if (!this.#actions.get(key)?.push(site)) this.#actions.set(key, [site]);
    const entry = this.#entryStates();
    for (const access of this.accesses.values()) {
      const isOuter = !this.locals.get(access.unit)?.has(access.use.name);
      access.isSet ||= isOuter && ((entry.get(access.unit) ?? 0n) & this.#bit(access.use.name)) !== 0n;
    }
    for (const [name, unit, state] of this.#calls)
      if (((state | (entry.get(unit) ?? 0n)) & this.#bit(`${name}()`)) === 0n) this.calledEarly.add(name);
  }

  actions<Kind extends Action["kind"]>(kind: Kind): readonly ActionSite<Kind>[] {
    return (this.#actions.get(kind) ?? []) as ActionSite<Kind>[];
  }

  builtins(...names: readonly string[]): ActionSite<"builtin">[] {
    return this.actions("builtin").filter(({ node }) => names.includes(node.action.name));
  }

  /** The places that call a function by name. */
  callsOf(unit: Unit): readonly ActionSite<"call">[] {
    return (this.#actions.get(unit) ?? []) as ActionSite<"call">[];
  }

  #bit(key: string): State {
    const known = this.#bits.get(key);
    if (known) return known;
    const bit = 1n << BigInt(this.#bits.size);
    this.#bits.set(key, bit);
    if (key.includes(" ")) this.#localBits |= bit;
    return bit;
  }

  #has(key: string): boolean {
    return (this.#state & this.#bit(key)) !== 0n;
  }

  #entryStates(): Map<Unit, State> {
    const entry = new Map(this.#graph.units.map((unit) => [unit, unit.role === "script" ? 0n : UNREACHED]));
    const common = (callee: Unit | undefined): State =>
      (this.#entries.get(callee) ?? []).reduce(
        (all, [caller, state]) => all & (state | (entry.get(caller) ?? 0n)),
        UNREACHED,
      );
    for (let changed = true; changed; ) {
      changed = false;
      const byComputedName = common(undefined);
      for (const unit of this.#graph.units.toReversed()) {
        if (unit.role === "script") continue;
        // A function cannot be called before its own definition has run.
        const state =
          (common(unit) & (unit.role === "function" ? byComputedName : UNREACHED)) | this.#atDefinition(unit, entry);
        changed ||= state !== entry.get(unit);
        entry.set(unit, state);
      }
    }
    return entry;
  }

  readonly #definitions = new Map<Unit, [Unit, State]>();

  #atDefinition(unit: Unit, entry: ReadonlyMap<Unit, State>): State {
    const [definer, state] = this.#definitions.get(unit) ?? [];
    return definer && state !== undefined && state >= 0n
      ? state | (definer.role === "script" ? 0n : (entry.get(definer) ?? 0n))
      : 0n;
  }

  #walkUnit(unit: Unit): void {
    const names = new Set<string>();
    forEachOwnNode(unit.body, (node) => {
      if (node.kind === "declare" && declaresLocal(node, unit))
        for (const operand of node.operands) names.add(declaredUse(operand)?.name ?? "");
    });
    this.locals.set(unit, names);
    this.#at = {
      unit,
      around: [],
      item: undefined,
      place: undefined,
      subshell: undefined,
      isConcurrent: false,
      isTested: false,
      loops: [],
      top: 0,
      library: unit.library,
      hasOtherArgs: false,
    };
    [this.#state, this.#returned] = [0n, UNREACHED];
    if (unit.role !== "script") this.#walk(unit.body);
    else for (const [top, item] of (unit.body as List).items.entries()) this.#in({ top }, () => this.#walk(item));
    this.#assigns.set(unit, this.#state & this.#returned);
  }

  #in(changes: Partial<Position>, walk: () => void): void {
    const outer = this.#at;
    this.#at = { ...outer, ...changes };
    walk();
    this.#at = outer;
  }

  /** Walks code that may not run, and gives what is set after it. */
  #maybe(walk: () => void, from = this.#state): State {
    const before = this.#state;
    this.#state = from;
    walk();
    const after = this.#state;
    this.#state = before;
    return after;
  }

  #access(use: Use, reads: boolean, stored?: Stored, isArray = false): void {
    const mayBeLocal = this.locals.get(this.#at.unit)?.has(use.name) === true;
    const isLocal = mayBeLocal && this.#has(`local ${use.name}`);
    const key = isLocal ? `set ${use.name}` : use.name;
    const isSet = (isLocal || !mayBeLocal) && this.#has(key);
    this.accesses.set(use, Object.assign(siteAt(this.#at, use), { use, reads, stored, isArray, isLocal, isSet }));
    if (stored && (isLocal || !mayBeLocal)) this.#state |= this.#bit(key);
  }

  #enter(callee: Unit | undefined): void {
    const entries = this.#entries.get(callee) ?? [];
    entries.push([this.#at.unit, this.#state < 0n ? UNREACHED : this.#state & ~this.#localBits]);
    this.#entries.set(callee, entries);
  }

  #children(node: object): void {
    forEachChild(node, (child) => this.#walk(child));
  }

  /** What is set if a command has succeeded, and if it has failed. */
  #condition(command: Command, isTested = true): [yes: State, no: State] {
    if (command.kind === "list" && command.items.length === 1)
      return this.#condition((command.items[0] as Item).command, isTested);
    if (command.kind === "not") {
      this.sites.push(siteAt(this.#at, command));
      return this.#condition(command.body).reverse() as [State, State];
    }
    if (command.kind !== "and" && command.kind !== "or") {
      this.#in({ isTested: isTested || this.#at.isTested }, () => this.#walk(command));
      return [this.#state, this.#state];
    }
    const [yes, no] = this.#condition(command.left);
    this.#state = command.kind === "and" ? yes : no;
    const [laterYes, laterNo] = this.#condition(command.right, isTested);
    return command.kind === "and" ? [laterYes, no & laterNo] : [yes & laterYes, laterNo];
  }

  #assign({ target, word, items, subscript, appends }: Assignment, isDeclared = false): void {
    if (isWord(target)) {
      this.#children(target);
      return;
    }
    const hasValue = word !== undefined || items !== undefined;
    const plain = items?.every((item) => !item.appends) ? { words: items.map((item) => item.word) } : "unknown";
    const stored: Stored = word ? (appends ? "unknown" : { word }) : plain;
    this.#access(
      target,
      appends || subscript !== undefined || (!hasValue && !isDeclared),
      hasValue ? stored : undefined,
      items !== undefined || subscript !== undefined,
    );
  }

  #action(action: Action): void {
    const { unit } = this.#at;
    switch (action.kind) {
      case "assignments":
        for (const each of action.assignments) this.#walk(each);
        return;
      case "declare": {
        const assignments = action.operands.filter((each): each is Assignment => !isWord(each));
        this.#children(action.operands.map((each) => (isWord(each) ? each : [each.word, each.items, each.subscript])));
        for (const each of assignments) {
          const isLocal = declaresLocal(action, unit);
          if (isLocal && !isWord(each.target)) this.#state |= this.#bit(`local ${each.target.name}`);
          this.#assign(each, isLocal || action.flags.some((flag) => /[aA]/.test(flag)));
        }
        return;
      }
      case "read":
      case "mapfile":
      case "getopts":
        this.#children({ ...action, target: undefined, targets: undefined });
        for (const target of action.kind === "read" ? action.targets : [action.target])
          this.#access(target, false, "unknown", action.kind === "read" ? action.isArray : action.kind === "mapfile");
        return;
      case "include": {
        this.#children([action.word, action.insertions, action.args]);
        const [returned, { library, hasOtherArgs }] = [this.#returned, this.#at];
        const changes = { library: action.library ?? library, hasOtherArgs: hasOtherArgs || action.args !== undefined };
        if (action.isFile) this.#returned = UNREACHED;
        const ends = action.branches.map(({ body }) => this.#maybe(() => this.#in(changes, () => this.#walk(body))));
        this.#state = ends.reduce((all, each) => all & each, action.isFile ? this.#returned : UNREACHED);
        if (action.isFile) this.#returned = returned;
        return;
      }
      default:
        this.#children(action);
    }
    if (action.kind === "return") this.#returned &= this.#state;
    // Outside a function or a loop these only complain.
    const leaves =
      action.kind === "exit" ||
      (action.kind === "return" && unit.role === "function") ||
      (/^(?:break|continue)$/.test(action.kind) && this.#at.loops.length > 0);
    if (leaves) this.#state = UNREACHED;
    if (callsUnknown(action)) this.#enter(undefined);
    const [callee, ...others] = this.#graph.calleesOf(action);
    if (!callee) return;
    for (const each of [callee, ...others]) this.#enter(each);
    this.#calls.push([callee.name, unit, this.#state]);
    const assigns = others.length === 0 && !this.#unsure.has(callee.name) ? (this.#assigns.get(callee) ?? 0n) : 0n;
    this.#state |= assigns < 0n ? UNREACHED : assigns & ~this.#localBits;
  }

  /** What is inside runs only if its files can be opened. */
  #redirected({ redirections }: Simple | CommandOf<"redirected">, walk: () => void): void {
    // Those of a program are expanded in a subshell, and those of a builtin are not.
    for (const each of redirections) this.#maybe(() => this.#walk(each));
    const isSure = redirections.every(
      ({ mode, word }) => mode === "text" || /^(?:\/dev\/null|[12])$/.test(literalOf(word) ?? ""),
    );
    if (isSure) walk();
    else this.#maybe(walk);
  }

  #loop(loop: Loop): void {
    if (loop.kind === "for") this.#children(loop.words);
    const around = [...this.#at.around, loop];
    if (loop.kind === "count") this.#in({ around }, () => this.#children([loop.start]));
    const before = this.#state;
    this.#in({ around, loops: [...this.#at.loops, loop] }, () => {
      let [inside, after] = [before, before];
      if (loop.kind === "while")
        [inside, after] = loop.isUntil
          ? (this.#condition(loop.test).reverse() as [State, State])
          : this.#condition(loop.test);
      this.#state = inside;
      if (loop.kind === "for") this.#access(loop.target, false, { words: loop.words });
      if (loop.kind === "count") this.#children([loop.test]);
      this.#maybe(() => this.#walk(loop.body));
      if (loop.kind === "count") this.#children([loop.step]);
      this.#state = (after & inside) < 0n ? before : after & inside;
    });
  }

  #parameter(part: Part & { kind: "parameter" }): void {
    const { source, operator } = part;
    if (source.kind !== "variable" || operator?.kind !== "default" || operator.action !== "=") {
      this.#walk(source);
      this.#maybe(() => this.#children([operator]));
      return;
    }
    this.#children([source.subscript]);
    this.#maybe(() => this.#walk(operator));
    this.#access(source.use, true, { word: operator.word });
  }

  #walk(node: Node): void {
    if (node.kind === "item") this.#in({ item: node, place: node.place }, () => this.#visit(node));
    else if (node.kind === "simple") this.#in({ place: node.place }, () => this.#visit(node));
    else this.#visit(node);
  }

  #visit(node: Node): void {
    if (node.kind !== "text" && node.kind !== "use") this.sites.push(siteAt(this.#at, node));
    if (forks(node)) {
      const isConcurrent = this.#at.isConcurrent || node.kind === "background" || node.kind === "process";
      const isTested = this.#at.isTested || node.kind === "substitution";
      const returned = this.#returned;
      forEachChild(node, (child) =>
        this.#maybe(() =>
          this.#in({ subshell: child, around: [...this.#at.around, child], isConcurrent, isTested, loops: [] }, () =>
            this.#walk(child),
          ),
        ),
      );
      this.#returned = returned;
      return;
    }
    switch (node.kind) {
      case "unit":
        if (node.role === "handler") this.#enter(node);
        else this.#state |= this.#bit(`${node.name}()`);
        this.#definitions.set(node, [this.#at.unit, this.#state < 0n ? UNREACHED : this.#state & ~this.#localBits]);
        return;
      case "use":
        this.#access(node, true);
        return;
      case "item":
        if (this.#unsure.has(node)) this.#maybe(() => this.#walk(node.command));
        else this.#walk(node.command);
        return;
      case "parameter":
        this.#parameter(node);
        return;
      case "assignment":
        this.#children([node.word, node.items, node.subscript]);
        this.#assign(node);
        return;
      case "assign":
      case "update":
        this.#children([node.kind === "assign" ? node.value : undefined, node.target.subscript]);
        this.#access(
          node.target.use,
          node.kind === "update" || node.operator !== "" || node.target.subscript !== undefined,
          "integer",
          node.target.subscript !== undefined,
        );
        return;
      case "simple":
        for (const { word, target } of node.env) {
          this.#children(word ?? []);
          this.#maybe(() => this.#access(target as Use, false, { word: word ?? [] }));
        }
        this.#redirected(node, () => this.#action(node.action));
        return;
      case "redirected":
        this.#redirected(node, () => this.#walk(node.body));
        return;
      case "not":
      case "and":
      case "or":
        this.#state = this.#condition(node, false).reduce((a, b) => a & b);
        return;
      case "if": {
        const [yes, no] = this.#condition(node.test);
        this.#state = this.#maybe(() => this.#walk(node.yes), yes) & this.#maybe(() => this.#children([node.no]), no);
        return;
      }
      case "case": {
        this.#children(node.word);
        const hasDefault = node.arms.some(({ patterns }) => patterns.some(matchesAll));
        this.#state = node.arms.reduce(
          (all, arm) => all & this.#maybe(() => this.#walk(arm)),
          hasDefault ? UNREACHED : this.#state,
        );
        return;
      }
      case "while":
      case "for":
      case "count":
        this.#loop(node);
        return;
      case "binary":
      case "conditional":
      case "testAll":
      case "testAny": {
        const isLazy = node.kind !== "binary" || node.operator === "&&" || node.operator === "||";
        let count = 0;
        forEachChild(node, (child) =>
          isLazy && count++ > 0 ? this.#maybe(() => this.#walk(child)) : this.#walk(child),
        );
        return;
      }
      default:
        this.#children(node);
    }
  }
}
