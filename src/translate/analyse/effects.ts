// What running a node may do. A call of something unknown may do everything.

import type { Action, Command, Simple, Unit } from "../ir/commands.js";
import { isWord } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { contains, forEachChild, forks } from "../ir/walk.js";
import type { Formula, PartOf, Subscript, Use } from "../ir/words.js";
import { isStatus, literalOf } from "../ir/words.js";
import type { CallGraph } from "./calls.js";
import { callsUnknown } from "./calls.js";
import type { Flow } from "./flow.js";
import type { Values } from "./values.js";
import { isIntegerShape } from "./values.js";

export const Effect = {
  /** It changes a variable of the shell that it runs in. */
  writes: 1,
  /** It starts a subshell for an expansion. */
  substitutes: 2,
  /** An error in it may make bash give up the line. */
  failsLine: 4,
  /** An expansion in it may end the shell. */
  aborts: 8,
  /** It starts a program. */
  starts: 16,
  /** It starts a program other than the standard tools, which may read any variable that it inherits. */
  startsOther: 32,
  /** It starts a program that is there to pass its environment on, such as `env` or `sh`. */
  showsEnvironment: 64,
  /** It may leave the shell, its function or a loop. */
  leaves: 128,
  /** It may set a trap. */
  traps: 256,
  /** It writes over a file. */
  overwrites: 512,
} as const;

const OF_PROGRAMS = Effect.starts | Effect.startsOther | Effect.showsEnvironment;

const words = (list: string): ReadonlySet<string> => new Set(list.split(/\s+/));

/** The few variables that these read are known, and the runtime keeps them. */
const STANDARD_TOOLS =
  words(`basename base64 bzip2 cat chgrp chmod chown cmp comm cp cut date dd df diff dirname du echo egrep
  expr false fgrep fold grep gunzip gzip head hostname id join ln ls md5sum mkdir mkfifo mktemp mv nl nproc od paste printf
  pwd readlink realpath rev rm rmdir sed seq sha1sum sha256sum sha512sum sleep sort stat sync tac tail tar tee test touch tr
  true uname uniq wc whoami xz yes zcat`);

const SHOWS_ENVIRONMENT =
  /^(?:printenv|env|envsubst|(?:ba|da|z|k|a)?sh|[gmn]?awk|perl|python[\d.]*|ruby|node|make)$|\//;

function ofProgram(name: string | undefined): number {
  if (name !== undefined && STANDARD_TOOLS.has(name.replace(/^(?:\/usr)?\/bin\//, ""))) return Effect.starts;
  return name === undefined || SHOWS_ENVIRONMENT.test(name) ? OF_PROGRAMS : Effect.starts | Effect.startsOther;
}

/** Which of the effects inside a node are felt outside it. */
function passedOn(node: Node): number {
  if (forks(node)) return OF_PROGRAMS | Effect.overwrites;
  // These only fail after an error in arithmetic, and included text has lines of its own.
  return /^(?:calculate|testNumbers|branch)$/.test(node.kind) ? ~Effect.failsLine : -1;
}

export interface Surroundings {
  readonly graph: CallGraph;
  readonly flow: Flow;
  readonly values: Values;
  has(feature: string): boolean;
  isSet(use: Use): boolean;
  /** Writing it may fail: it may be read-only, a number, or a reference. */
  mayRefuse(use: Use): boolean;
}

export class Effects {
  readonly #around: Surroundings;
  readonly #known = new Map<object, number>();
  readonly #ofUnits = new Map<Unit, number>();
  #ofAnyFunction = 0;

  constructor(around: Surroundings) {
    this.#around = around;
    for (let changed = true; changed; ) {
      changed = false;
      this.#known.clear();
      for (const unit of around.graph.units) {
        const effects = this.of(unit.body);
        changed ||= effects !== this.#ofUnits.get(unit);
        this.#ofUnits.set(unit, effects);
        if (unit.role === "function") this.#ofAnyFunction |= effects;
      }
    }
  }

  /** The effects of a node, a word, or a list of either, as bits of {@link Effect}. */
  of(root: object): number {
    let effects = this.#known.get(root);
    if (effects !== undefined) return effects;
    const node = "kind" in root ? (root as Node) : undefined;
    if (node?.kind === "unit" || node?.kind === "text") return 0;
    effects = 0;
    // The variable of a plain `=` is not read.
    forEachChild(
      node?.kind === "assign" && node.operator === "" ? [node.value, node.target.subscript] : root,
      (child) => {
        effects = (effects ?? 0) | this.of(child);
      },
    );
    if (node) effects = (effects & passedOn(node)) | this.#own(node);
    if (node) this.#known.set(root, effects);
    return effects;
  }

  #own(node: Node): number {
    const { values, has, mayRefuse } = this.#around;
    const fails = (condition: unknown): number => (condition ? Effect.failsLine : 0);
    const writes = (use: Use): number => Effect.writes | fails(mayRefuse(use));
    const reads = (use: Use): number =>
      this.#unset(use) | fails(!values.ofUse(use).every((shape) => shape === "" || isIntegerShape(shape)));
    switch (node.kind) {
      case "substitution":
      case "process":
        return Effect.substitutes;
      case "badSubstitution":
      case "unparsed":
        return Effect.failsLine;
      case "parameter":
        return this.#parameter(node);
      case "name":
        return reads(node.use) & ~(node.subscript ? Effect.aborts : 0);
      case "value":
        return fails(!values.isInteger(node.value));
      case "update":
        return writes(node.target.use);
      case "assign":
        return (
          writes(node.target.use) |
          fails(mayBeRefused(node.operator, node.value) || this.#mayBeNegative(node.target.subscript))
        );
      case "binary":
        return fails(mayBeRefused(node.operator, node.right));
      case "assignment":
        return isWord(node.target)
          ? Effect.writes | Effect.failsLine
          : writes(node.target) | fails(this.#mayBeNegative(node.subscript));
      case "redirection":
        return /^(?:write|force|both)$/.test(node.mode) && !literalOf(node.word)?.startsWith("/dev/")
          ? Effect.overwrites
          : 0;
      case "for":
        return Effect.writes;
      case "simple":
        return this.#action(node) | fails(has("failglob"));
      default:
        return 0;
    }
  }

  #mayBeNegative(subscript: Subscript | undefined): boolean {
    return subscript?.kind === "formula"
      ? contains(subscript, (node) => (node.kind === "unary" || node.kind === "binary") && node.operator === "-")
      : subscript !== undefined && literalOf(subscript.word) === "";
  }

  #unset(use: Use): number {
    return this.#around.has("nounset") && !this.#around.isSet(use) ? Effect.aborts : 0;
  }

  #parameter({ source, operator }: PartOf<"parameter">): number {
    const mayBeShort =
      operator?.kind === "slice" &&
      operator.length &&
      !(operator.length.kind === "formula" && operator.length.formula.kind === "number");
    const fails =
      source.kind === "indirect" || (mayBeShort && this.#mayBeNegative(operator.length)) ? Effect.failsLine : 0;
    if (operator?.kind === "default")
      return (
        fails |
        { "=": Effect.writes | ("use" in source ? 0 : Effect.failsLine), "?": Effect.aborts, "+": 0, "-": 0 }[
          operator.action
        ]
      );
    if (source.kind === "variable" && !source.subscript) return fails | this.#unset(source.use);
    return (
      fails | (/^(?:variable|position|indirect)$/.test(source.kind) && this.#around.has("nounset") ? Effect.aborts : 0)
    );
  }

  #action({ action }: Simple): number {
    const { graph, values, has } = this.#around;
    const callees = graph.calleesOf(action);
    const called = callees.reduce((all, unit) => all | (this.#ofUnits.get(unit) ?? 0), 0);
    if (callsUnknown(action)) {
      const names = action.kind === "call" ? values.ofEach(action.words[0] ?? []) : [];
      const isFlag = names.length > 0 && names.every((name) => /^(?:true|false|:)$/.test(name));
      const traps = action.kind === "builtin" && action.name === "trap" ? Effect.traps : 0;
      return isFlag ? 0 : traps | this.#ofAnyFunction | OF_PROGRAMS | Effect.writes | Effect.leaves;
    }
    switch (action.kind) {
      case "call":
        return (
          called |
          (callees.length > 0 && !this.#around.flow.calledEarly.has(action.name ?? "") ? 0 : ofProgram(action.name)) |
          (has("call stack") && callees.length > 0 && has("FUNCNEST") ? Effect.failsLine : 0)
        );
      case "exec":
        return action.words.length > 0 ? ofProgram(literalOf(action.words[0])) | Effect.leaves : 0;
      case "exit":
      case "return":
        return Effect.leaves | (action.words.length > 1 ? Effect.failsLine : 0);
      case "break":
        return Effect.leaves;
      case "continue":
        return action.depth > 1 ? Effect.leaves : 0;
      case "trap":
        return Effect.writes | Effect.traps;
      case "declare":
        return Effect.writes | (action.flags.some((flag) => flag.includes("i")) ? Effect.failsLine : 0);
      case "builtin":
        return /^(?:echo|test|\[|true|false|:|pwd)$/.test(action.name)
          ? 0
          : Effect.writes | (action.name === "shift" ? Effect.failsLine : 0);
      default:
        return Effect.writes;
    }
  }

  readonly #readsStatus = new Map<Unit, boolean>();
  #anyReadsStatus = false;

  /** Whether a command may look at the `$?` that it starts with. */
  readsStatus(command: Command): boolean {
    const reads = (node: Node): boolean => isStatus(node) || (node.kind === "list" && this.readsStatus(node));
    const inWords = (root: object): boolean => contains(root, reads, ({ kind }) => kind !== "list" && kind !== "unit");
    switch (command.kind) {
      case "list":
        return command.items[0] !== undefined && this.readsStatus(command.items[0].command);
      case "and":
      case "or":
        return this.readsStatus(command.left);
      case "if":
      case "while":
        return this.readsStatus(command.test);
      case "pipeline":
        return command.stages.some((stage) => this.readsStatus(stage));
      case "simple":
        return inWords(command) || this.actionReadsStatus(command.action);
      default:
        return (
          inWords({ ...command, kind: "branch", body: undefined }) ||
          ("body" in command && this.readsStatus(command.body))
        );
    }
  }

  actionReadsStatus(action: Action): boolean {
    if (action.kind === "exit" || action.kind === "return")
      return !action.words.some((word) => this.#around.values.isOneWord(word));
    if (callsUnknown(action)) return this.#anyReadsStatus || this.#around.has("names $?");
    return this.#around.graph.calleesOf(action).some((unit) => this.#readsStatus.get(unit) ?? true);
  }

  /** Works out for each function whether it reads the status that it is called with. */
  settleStatusReads(): void {
    const { units } = this.#around.graph;
    const settle = (): void => {
      for (const unit of units) this.#readsStatus.set(unit, this.readsStatus(unit.body));
    };
    settle();
    this.#anyReadsStatus = units.some((unit) => unit.role === "function" && this.#readsStatus.get(unit));
    if (this.#anyReadsStatus) settle();
  }
}

/** Whether an operator may refuse its right operand, as division does 0. */
export function mayBeRefused(operator: string, right: Formula): boolean {
  return /^(?:\/|%|\*\*)$/.test(operator) && !(right.kind === "number" && right.value > 0n);
}
