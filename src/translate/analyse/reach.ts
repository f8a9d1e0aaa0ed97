// Finds the variables, parameters and functions that something may reach by a name which it gets at run time.

import { OPTIONS_OF, readOptions, STATEFUL_BUILTINS } from "../../syntax/builtin-options.js";
import type { Action, ActionOf, ScriptTree, Simple, Unit } from "../ir/commands.js";
import { isWord } from "../ir/commands.js";
import { forEachNode } from "../ir/walk.js";
import type { Use, Word } from "../ir/words.js";
import { literalOf, textOf } from "../ir/words.js";
import type { CallGraph } from "./calls.js";
import { callsUnknown, isQuery } from "./calls.js";
import type { Access, Flow, Site } from "./flow.js";
import type { Symbols, VariableSymbol } from "./symbols.js";
import type { Shapes, Values } from "./values.js";
import { ANY, INTEGER, isConstant, isIntegerShape } from "./values.js";

/** In the shape of a name, any number. */
const DIGITS = "\uffff";

/** As a shape, it matches every name, as {@link ANY} does. It tells that the request is that of text read at run time. */
const ANY_BY_TEXT = ANY + ANY;

/** The names in some shapes, each as a shape of its own. */
const namesIn = (shapes: Shapes): string[] =>
  shapes.flatMap((shape) => shape.replaceAll(INTEGER, DIGITS).match(/[A-Za-z_\0][\w\0\uffff]*/g) ?? []);

/** The first words of the literal text that the script stores or passes on. */
function mentionedWords(sites: readonly Site[], graph: CallGraph): { starts: Set<string>; names: Set<string> } {
  const found = { starts: new Set<string>(), names: new Set<string>() };
  const add = (words: readonly (Word | undefined)[]): void => {
    for (const text of words.flatMap((word) => word?.map((part) => textOf([part]) ?? "") ?? [])) {
      found.starts.add(/^\s*(\S*)/.exec(text)?.[1] ?? "");
      if (!/\w\s+\w|[^-\w\s+*/%()<>=[\]]/.test(text)) for (const name of namesIn([text])) found.names.add(name);
    }
  };
  for (const { node, subshell } of sites) {
    if (
      node.kind === "assignment" ||
      node.kind === "arrayItem" ||
      node.kind === "default" ||
      (node.kind === "redirection" && node.mode === "text")
    )
      add([node.word]);
    if (node.kind === "for") add(node.words);
    if (node.kind !== "simple") continue;
    const { action } = node;
    if (action.kind === "declare") add(action.operands.flatMap((each) => (isWord(each) ? [] : [each.word])));
    if (action.kind === "set") add(action.words ?? []);
    if (action.kind === "call" && (graph.calleesOf(action).length > 0 || action.name === undefined))
      add(action.words.slice(action.name === undefined ? 0 : 1));
    if (action.kind === "builtin" && action.name === "echo" && subshell && action.words.length === 1) add(action.words);
  }
  return found;
}

export class Reach {
  /** The units whose positional parameters the runtime has to keep. */
  readonly keepsArgs = new Set<Unit>();
  /** The shapes of the names by which functions may be looked up. */
  readonly functionNames = new Set<string>();
  /** The computed calls that may run a builtin such as `read`. */
  readonly statefulCalls = new Set<Action>();
  /** Arithmetic may be given text from outside the script, which could name any variable. */
  evaluatesOutsideText = false;
  readonly #symbols: Symbols;
  readonly #values: Values;
  readonly #program: ScriptTree;
  readonly #graph: CallGraph;
  readonly #mentioned: ReturnType<typeof mentionedWords>;
  /** For each shape of a name, the units that read or write by it. */
  readonly #requests = { read: new Map<string, Set<Unit>>(), write: new Map<string, Set<Unit>>() };
  readonly #flow: Flow;
  #unit!: Unit;
  #top = 0;
  /** The last of the script's own commands at which text may be read. */
  #lastText = -1;

  constructor(program: ScriptTree, flow: Flow, graph: CallGraph, symbols: Symbols, values: Values) {
    [this.#program, this.#graph, this.#symbols, this.#values] = [program, graph, symbols, values];
    this.#flow = flow;
    this.#mentioned = mentionedWords(flow.sites, graph);
    for (let changed = true; changed; values.reset()) {
      for (const site of flow.sites) this.#visit(site);
      changed = this.#apply();
    }
  }

  /** The shapes of the names that a builtin such as `unset` may write. */
  get writtenByName(): Iterable<string> {
    return this.#requests.write.keys();
  }

  /** Says whether more variables have become volatile. */
  #apply(): boolean {
    let changed = false;
    for (const mode of ["read", "write"] as const) {
      for (const [shape, units] of this.#requests[mode]) {
        const pattern = new RegExp(`^${shape.replace(/\0+/g, "\\w*").replaceAll(DIGITS, "\\d+")}$`);
        const set = this.#graph.setOf(units);
        for (const symbol of /^\w+$/.test(shape)
          ? this.#symbols.named(shape)
          : this.#symbols.all.filter(({ name }) => pattern.test(name))) {
          if (shape === ANY_BY_TEXT && this.#isSetAfterText(symbol)) continue;
          if (symbol.owner && !units.has(symbol.owner) && !this.#graph.reachesAny(symbol.owner, set)) continue;
          changed ||= mode === "write" && !symbol.isVolatile;
          symbol.isShared = true;
          symbol.isVolatile ||= mode === "write";
        }
      }
    }
    return changed;
  }

  #isSetAfterText({ accesses }: VariableSymbol): boolean {
    const isLater = ({ unit, top, reads, isSet }: Access): boolean =>
      unit.role === "script" && top > this.#lastText && (isSet || !reads);
    return accesses.every(isLater);
  }

  #request(mode: "read" | "write", names: readonly string[]): void {
    for (const name of names)
      this.#requests[mode].set(name, (this.#requests[mode].get(name) ?? new Set()).add(this.#unit));
  }

  #byName(mode: "read" | "write", shapes: Shapes): void {
    this.#request(mode, namesIn(shapes));
  }

  #pin(use: Use | Word, isVolatile: boolean): void {
    if (isWord(use)) {
      this.#byName("write", this.#values.of(use));
      return;
    }
    this.#symbols.of(use).isShared = true;
    if (isVolatile && !this.#symbols.of(use).isVolatile) this.#request("write", [use.name]);
  }

  /** Text that is worked out as arithmetic. */
  #evaluates(shapes: Shapes): void {
    const texts = shapes.filter((shape) => !isIntegerShape(shape));
    if (texts.length === 0) return;
    const names = namesIn(texts);
    this.#request(
      texts.some((shape) => /[^=!<>]=(?!=)|\+\+|--/.test(shape)) ? "write" : "read",
      names.filter((name) => !name.startsWith(ANY)),
    );
    // The values of those variables are arithmetic in their turn.
    for (const name of names.filter((each) => !this.#evaluated.has(each))) {
      this.#evaluated.add(name);
      for (const symbol of this.#symbols.named(name)) this.#evaluates(this.#values.storedIn(symbol));
    }
    if (!names.some((name) => name.startsWith(ANY))) return;
    this.evaluatesOutsideText = true;
    if (this.#evaluating.has(this.#unit)) return;
    this.#evaluating.add(this.#unit);
    this.#request(
      "read",
      [...this.#mentioned.names].filter((name) => this.#symbols.named(name).length > 0),
    );
  }

  readonly #evaluating = new Set<Unit>();
  readonly #evaluated = new Set<string>();

  /** Text that is read on the spot cannot reach what the script sets only later. A trap's may run at any time. */
  #everything(isReadNow = false): void {
    const unit = this.#unit;
    const callers = this.#flow.callsOf(unit);
    const isPlaced =
      isReadNow && unit.role !== "handler" && !unit.library && callers.every((site) => site.unit.role === "script");
    const last = Math.max(unit.role === "script" ? this.#top : -1, ...callers.map(({ top }) => top));
    this.#lastText = Math.max(this.#lastText, isPlaced && last >= 0 ? last : Number.POSITIVE_INFINITY);
    this.#request("write", [ANY_BY_TEXT]);
    this.keepsArgs.add(this.#unit);
    this.functionNames.add(ANY);
  }

  #operands(words: readonly Word[]): Shapes {
    return words.flatMap((word) => {
      const [start = "", value] = textOf(word.slice(0, 1))?.split("=") ?? [];
      return value !== undefined && word.every((part) => part.quoted || part.kind === "text")
        ? start
        : this.#values.ofEach(word).map((shape) => shape.split("=", 1)[0] as string);
    });
  }

  #declare({ builtin, flags, operands }: ActionOf<"declare">): void {
    const letters = flags.join("");
    const words = operands.filter(isWord);
    if (/[fF]/.test(letters))
      for (const shape of operands.length > 0 ? this.#operands(words) : [ANY]) this.functionNames.add(shape);
    else if (operands.length === 0) this.#request("read", [ANY]);
    else this.#byName(letters.includes("p") ? "read" : "write", this.#operands(words));
    if (/[aA]/.test(letters) && words.length > 0) this.#request("read", [ANY]);
    const isRefused = builtin === "local" && this.#unit.role !== "function";
    for (const operand of operands) {
      if (isWord(operand)) continue;
      if (isRefused) this.#pin(operand.target, true);
      const { target, word } = operand;
      const isReference = letters.includes("n") && builtin !== "export";
      const isReadAsList = /[aA]/.test(letters) && word !== undefined;
      if (isWord(target) || builtin === "export" || /[^-aAr]/.test(letters) || isReadAsList)
        this.#pin(target, /[nilucgI]/.test(letters) || isReadAsList);
      if (isReference) this.#refersTo(target, word ? this.#values.of(word) : [ANY]);
      if (isReadAsList && this.#values.of(word).some((shape) => /[$\0]/.test(shape))) this.#request("read", [ANY]);
      if (!letters.includes("i") || isWord(target)) continue;
      for (const symbol of this.#symbols.named(target.name)) this.#evaluates(this.#values.storedIn(symbol));
      this.#evaluates([ANY]);
    }
  }

  /** A reference finds its variable from wherever it is used. */
  #refersTo(reference: Use | Word, shapes: Shapes): void {
    const own = this.#unit;
    const users = isWord(reference) ? [] : this.#symbols.of(reference).accesses.map(({ unit }) => unit);
    for (const unit of new Set([own, ...users])) {
      this.#unit = unit;
      this.#byName("write", shapes);
    }
    this.#unit = own;
  }

  #builtin(action: ActionOf<"builtin">): void {
    const { name, words } = action;
    const all = (): Shapes => words.flatMap((word) => this.#values.ofEach(word));
    const first = literalOf(words[0]);
    if (callsUnknown(action) && name !== "command" && name !== "builtin") {
      this.#everything(name !== "trap");
      return;
    }
    if (name === "type" || name === "hash" || name === "unset" || (name === "command" && isQuery(action)))
      for (const shape of all()) this.functionNames.add(shape);
    else if (name === "command" || name === "builtin") {
      this.#computed(
        action,
        all()
          .filter((shape) => !shape.startsWith("-"))
          .slice(0, 1),
      );
      return;
    }
    if (name === "set" || name === "shift" || name === "getopts") this.keepsArgs.add(this.#unit);
    if (name === "set" && words.length === 0) this.#request("read", [ANY]);
    if (name === "let")
      for (const word of words)
        this.#byName(
          "write",
          this.#values.of(word).map((shape) => shape.replace(/(?<=[=+*/-]\s*)\0/g, "0")),
        );
    if (name === "let") this.#evaluates([ANY]);
    if (name === "unset" && first !== "-f")
      for (const word of words) this.#byName("write", this.#elementIn(word) ?? this.#values.ofEach(word));
    if (name === "getopts") this.#byName("write", words[1] ? this.#values.ofEach(words[1]) : [ANY]);
    if (name === "test" || name === "[")
      for (const [index, word] of words.entries())
        if (/^-[vR]$/.test(literalOf(words[index - 1]) ?? "")) this.#isSet(word);
    const writer = (["read", "mapfile", "printf", "wait"] as const).find(
      (each) => each === name.replace("readarray", "mapfile"),
    );
    if (!writer) return;
    const { options, operands } = readOptions(words, OPTIONS_OF[writer], literalOf);
    const target = options.get({ read: "a", printf: "v", wait: "p" }[name] ?? "");
    const named = [
      ...(target === undefined ? [] : [target]),
      ...(name === "printf" || name === "wait" ? [] : operands),
    ];
    this.#byName(
      "write",
      named.flatMap((each) => (typeof each === "string" ? each : this.#values.ofEach(each))),
    );
  }

  /** The shapes of `name[$index]`, in which the index names no variable. */
  #elementIn(word: Word): Shapes | undefined {
    if (!textOf(word.slice(0, 1))?.includes("[")) return undefined;
    return this.#values.of(word).map((shape) => shape.replace(/(?<=\[.*)\0/gs, "0"));
  }

  #isSet(word: Word): void {
    const shapes = this.#values.of(word);
    this.#byName("read", this.#elementIn(word) ?? shapes);
    if (shapes.some((shape) => /^[\d\0]/.test(shape))) this.keepsArgs.add(this.#unit);
  }

  #computed(action: Action, shapes: Shapes): void {
    const names = shapes.map((shape) => /^\s*(\S*)/.exec(shape)?.[1] ?? "");
    for (const name of names) this.functionNames.add(name === "" ? ANY : name);
    const isOpen = names.some(
      (name) => name === "" || name.startsWith(ANY) || name === "command" || name === "builtin",
    );
    const isStateful = (name: string): boolean =>
      name !== "." && (STATEFUL_BUILTINS.has(name) || (name === "-v" && this.#mentioned.starts.has("printf")));
    if (
      !(isOpen ? [...STATEFUL_BUILTINS, "-v"].filter((name) => this.#mentioned.starts.has(name)) : names).some(
        isStateful,
      ) &&
      !names.includes("printf")
    )
      return;
    this.statefulCalls.add(action);
    this.#everything();
  }

  #simple({ action, env, redirections }: Simple, site: Site): void {
    const isForProgram = this.#graph.callsProgram(action) || action.kind === "exec";
    for (const { target } of env) if (!isForProgram || env.length > 1) this.#pin(target, !isForProgram);
    for (const { fd } of redirections) if (typeof fd !== "number") this.#pin(fd, true);
    forEachNode(redirections, (node) => {
      const written =
        node.kind === "assign" || node.kind === "update"
          ? node.target
          : node.kind === "parameter" && node.operator?.kind === "default" && node.operator.action === "="
            ? node.source
            : undefined;
      if (written && "use" in written) this.#pin(written.use, true);
    });
    if (action.kind === "declare") this.#declare(action);
    else if (action.kind === "builtin") this.#builtin(action);
    else if (action.kind === "call" && callsUnknown(action)) {
      const [first = []] = action.words;
      this.#computed(action, [
        ...this.#values.ofEach(first),
        ...(this.#values.isOneWord(first) || action.words.length === 1
          ? []
          : this.#values.of(first).filter((shape) => shape.trim() === "")),
      ]);
    } else if (action.kind === "setFromText") {
      const names = this.#values.of(action.word).flatMap((shape) => shape.match(/(?<=\$\{?)[\w@*]+/g) ?? []);
      this.#request(
        "read",
        names.filter((name) => /^[A-Za-z_]\w*$/.test(name)),
      );
      if (names.some((name) => /^[\d@*]/.test(name))) this.keepsArgs.add(this.#unit);
    }
    const changesArgs = /^(?:shift|setFromText)$/.test(action.kind) || (action.kind === "set" && action.words);
    if ((changesArgs && site.subshell) || (action.kind === "include" && action.args)) this.keepsArgs.add(this.#unit);
  }

  #visit(site: Site): void {
    const { node } = site;
    [this.#unit, this.#top] = [site.unit, site.top];
    switch (node.kind) {
      case "simple":
        this.#simple(node, site);
        return;
      case "redirected":
        for (const { fd } of node.redirections) if (typeof fd !== "number") this.#pin(fd, true);
        return;
      case "assignment":
        if (isWord(node.target)) this.#pin(node.target, true);
        return;
      case "for":
        if (this.#program.references.has(node.target.name))
          for (const word of node.words) this.#byName("write", this.#values.ofEach(word));
        return;
      case "parameter": {
        const { source, operator } = node;
        if (source.kind === "names") this.#request("read", [source.prefix + ANY]);
        if ("use" in source && operator?.kind === "transform" && /a/i.test(operator.letter))
          this.#pin(source.use, false);
        if (source.kind !== "indirect") return;
        const shapes = source.holder ? this.#values.ofUse(source.holder) : this.#values.of(source.name);
        const isReference = source.holder && this.#program.references.has(source.holder.name);
        if (!isReference)
          this.#byName(operator?.kind === "default" && operator.action === "=" ? "write" : "read", shapes);
        return;
      }
      case "testWords":
        if (/^-[vR]$/.test(node.operator)) this.#isSet(node.operands[0] as Word);
        return;
      case "name":
        this.#evaluates(this.#values.ofUse(node.use));
        return;
      case "assign":
      case "update":
        if (node.kind === "update" || node.operator !== "") this.#evaluates(this.#values.ofUse(node.target.use));
        return;
      case "value":
        this.#evaluates(this.#values.of(node.value));
        return;
      case "unparsed":
        this.#request(
          "write",
          namesIn(this.#values.of(node.word)).filter((name) => !name.startsWith(ANY)),
        );
        this.#evaluates(this.#values.of(node.word));
        return;
      case "key": {
        // The array may be an indexed one after all, and the key arithmetic.
        const isMixed = this.#program.maps.has("") || this.#program.references.size > 0;
        if (isMixed) this.#evaluates(this.#values.of(node.word));
        else this.#request("read", namesIn([textOf(node.word) ?? ""]));
        return;
      }
      case "special":
      case "position":
      case "args":
        if (node.kind === "special" && node.name !== "#") return;
        if (site.unit.role === "handler" || (site.library && site.unit.role === "script"))
          for (const unit of this.#graph.units) this.keepsArgs.add(unit);
        return;
      default:
    }
  }

  /** Whether a function may be looked up by its name at run time. */
  isLookedUp(name: string): boolean {
    if (this.functionNames.has(name) || this.functionNames.has(ANY)) return true;
    this.#openNames ??= [...this.functionNames]
      .filter((shape) => !isConstant(shape))
      .map((shape) => shape.split(ANY, 1)[0] as string);
    return this.#openNames.some((start) => name.startsWith(start));
  }

  #openNames: string[] | undefined;
}
