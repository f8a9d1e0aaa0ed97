// The places whose translation runs, but where it may differ from bash or rests on something to check.

import { Effect } from "../analyse/effects.js";
import type { Site } from "../analyse/flow.js";
import { storedWord } from "../analyse/flow.js";
import type { Facts } from "../analyse/index.js";
import { ANY } from "../analyse/values.js";
import type { Note } from "../findings.js";
import { USES_OWN_FILE } from "../findings.js";
import type { ActionOf, Item, Simple } from "../ir/commands.js";
import { declaredUse, unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import { literalOf, sourceIn, textOf, variableIn } from "../ir/words.js";

import { isShielded } from "./jobs.js";
import { jumpsOut, valuesOf } from "./simple-commands.js";

const OF_OPTIONS: Readonly<Record<string, string>> = {
  xtrace: "The trace shows programs, functions and builtins, but not assignments, tests or PS4.",
  verbose: "set -v prints nothing, since no line of bash is read at run time.",
  posix: "The POSIX mode of bash is not followed. Check that the script does not rely on it.",
  monitor: "There is no job control: a job gets no process group of its own.",
};

const isSilenced = ({ redirections }: Simple): boolean =>
  redirections.some(({ fd, word }) => fd === 1 && literalOf(word) === "/dev/null");

const isOwnPid = (word: Word): boolean => (sourceIn(word) as { name?: string } | undefined)?.name === "$";

/** `/proc/$$`. */
const namesOwnProcess = (word: Word): boolean =>
  word.some((part, index) => isOwnPid([part]) && textOf(word.slice(0, index))?.endsWith("/proc/"));

class Notes {
  readonly #facts: Facts;
  /** The variables that are given `$!`, and those that are given `$0`. */
  readonly #pids = new Set<string>(["!"]);
  readonly #paths = new Set<string>();
  readonly #hasSubshellJobs: boolean;
  /** It prints `$$` by itself, as for a pid file. */
  readonly #handsOutPid: boolean;

  constructor(facts: Facts) {
    this.#facts = facts;
    this.#handsOutPid = facts.flow.builtins("echo", "printf").some(({ node }) => node.action.words.some(isOwnPid));
    for (const access of facts.flow.accesses.values()) {
      if (typeof access.stored === "object" && this.#hasPid(access.stored)) this.#pids.add(access.use.name);
      if (this.#isOwnPath(storedWord(access) ?? [])) this.#paths.add(access.use.name);
    }
    this.#hasSubshellJobs = facts.flow.sites.some((site) => this.#isSubshellJob(site));
  }

  #hasPid(root: object): boolean {
    return contains(
      root,
      (node) => node.kind === "use" && this.#pids.has(node.name),
      ({ kind }) => kind !== "substitution",
    );
  }

  #isOwnPath(word: Word): boolean {
    return (word.length === 1 && word[0]?.kind === "path") || this.#paths.has(variableIn(word)?.name ?? "");
  }

  #isSubshellJob({ node }: Site): boolean {
    if (node.kind !== "background") return false;
    const job = unwrap(node.body);
    const isProgram = job.kind === "simple" && this.#facts.graph.callsProgram(job.action);
    return !isProgram || !this.#facts.isInert([job.action, valuesOf(job.env), job.redirections]);
  }

  #ofBuiltin(command: Simple, { name, words }: ActionOf<"builtin">): string | false {
    const { program, graph, values } = this.#facts;
    const first = literalOf(words[0]) ?? "";
    const operands = words.filter((word) => !textOf(word)?.startsWith("-"));
    switch (name) {
      case "echo":
        return (
          program.isForSh &&
          (/^-[nE]*e/.test(first) ||
            words.some((word) => word.some((part) => /\\[abcefnrtv\\0]/.test(textOf([part]) ?? "")))) &&
          "This is bash's echo. If sh is dash, its echo expands backslashes by itself and prints -e."
        );
      case "set":
        if (words.length === 0)
          return "The list has only the variables that the script has set or inherited, and no functions.";
        return (
          words.some((word) => values.of(word).some((shape) => /^[-+]?\0/.test(shape))) &&
          values.of(words[0] ?? []).some((shape) => /^[-+]/.test(shape)) &&
          "Of the options that a value turns on here, only -e, -u and -f reach all of the module."
        );
      case "ulimit":
        return operands.length > 0
          ? "The limit holds for programs, which are started through prlimit or bash, and not for the module itself."
          : first.includes("a") && "ulimit -a is not supported. Ask for one limit at a time.";
      case "jobs":
        return !/^-\w*p/.test(first) && "The list of jobs does not show their commands, or those that have ended.";
      case "hash":
        return (
          (words.length === 0 || /^-[^r]/.test(first)) &&
          "Programs are looked for anew each time, so there is no table to list or change."
        );
      case "caller":
        return program.sourced.size > 0 && "The file of a caller is always given as the script itself.";
      case "type":
      case "command":
        return (
          (name === "type" ? !/^-\w*[tpPf]/.test(first) : first === "-V") &&
          !isSilenced(command) &&
          operands.some((word) => graph.named(literalOf(word)).length > 0) &&
          "The text of the function is not printed."
        );
      default:
        return false;
    }
  }

  #ofSimple(command: Simple): (string | false)[] {
    const { action, redirections } = command;
    const facts = this.#facts;
    const words = action.kind === "call" || action.kind === "exec" || action.kind === "builtin" ? action.words : [];
    const name = action.kind === "call" || action.kind === "builtin" ? action.name : undefined;
    const isProgram = action.kind === "exec" || (action.kind === "call" && facts.graph.calleesOf(action).length === 0);
    const usesFile =
      (isProgram &&
        !/^(?:dirname|basename|g?readlink|realpath|expr|getopt)$/.test(name ?? "") &&
        words.some((word) => this.#isOwnPath(word))) ||
      redirections.some(({ mode, word }) => mode === "read" && this.#isOwnPath(word));
    const letters = action.kind === "declare" ? action.flags.join("") : "";
    return [
      ...command.notes,
      ...(action.kind === "set" ? action.options.map(([option, on]) => on && (OF_OPTIONS[option] ?? false)) : []),
      action.kind === "builtin" && this.#ofBuiltin(command, action),
      usesFile && USES_OWN_FILE,
      [...words, ...redirections.map(({ word }) => word)].some(namesOwnProcess) &&
        "Under /proc, $$ is Node's process, whose descriptors and command line are not the script's.",
      action.kind === "exec" &&
        words.length > 0 &&
        this.#handsOutPid &&
        "The program gets a pid other than $$. The module stays, and passes on the usual signals.",
      isProgram &&
        redirections.some(
          ({ fd, mode, word }) => (fd === 0 || fd === 1) && mode === "copy" && literalOf(word) === "-",
        ) &&
        "A program gets /dev/null in the place of a closed stdin or stdout.",
      this.#hasSubshellJobs &&
        !/^(?:wait|kill|disown|test|\[)$/.test(name ?? "") &&
        (isProgram || action.kind === "builtin") &&
        this.#hasPid(words) &&
        "A job that is more than one program has a made-up number in $!, which only wait and kill know.",
      action.kind === "trap" &&
        action.branches.some(({ text }) => text === "") &&
        action.events.some((event) => event.startsWith("SIG")) &&
        facts.does(facts.program.main.body, Effect.starts) &&
        "The script ignores the signal, but the programs that it starts do not.",
      action.kind === "trap" &&
        action.events.includes("RETURN") &&
        action.branches.some(({ body }) => facts.effects.readsStatus(body.body)) &&
        "$? in this trap is what the function returns, where bash gives the status from before the return.",
      action.kind === "declare" &&
        letters.includes("n") &&
        (/[aAi]/.test(letters) ||
          contains(action.operands, (node) => node.kind === "text" && node.text.includes("["))) &&
        "This reference can be read and set. In other uses, bash treats one to an element or with a type differently.",
      facts.has("$_") &&
        (name === "eval" || name === "source" || /^(?:include|read|mapfile|getopts|set|trap)$/.test(action.kind)) &&
        !(action.kind === "set" && !action.words) &&
        "After this command, $_ is not its last word.",
      action.kind === "declare" &&
        letters.includes("f") &&
        (action.builtin === "readonly"
          ? "The function can still be defined again."
          : !isSilenced(command) && "The text of the function is not printed."),
      action.kind === "declare" &&
        action.operands.length === 0 &&
        action.builtin !== "local" &&
        !/[fF]/.test(letters) &&
        "The list has only the variables that the script has set or inherited.",
    ];
  }

  /** JavaScript takes the first alternative that fits, and POSIX the longest. */
  #mayPickOther(pattern: Word): boolean {
    const open = pattern.filter(({ quoted }) => !quoted);
    return this.#facts.values.of(open).some((shape) => {
      if (shape.includes(ANY))
        return open.some((part) => part.kind !== "text" && this.#facts.values.of([part]).includes(ANY));
      const groups = shape.replace(/\\.|\[\^?\]?[^\]]*\]+/g, ".").match(/[^()]*\|[^()]*/g) ?? [];
      return groups.some((group) =>
        group
          .split("|")
          .some((a, i, all) => all.slice(i + 1).some((b) => b.startsWith(a) || !/^[\w-]/.test(a) || !/^[\w-]/.test(b))),
      );
    });
  }

  at(site: Site): (string | false)[] {
    const { node } = site;
    const facts = this.#facts;
    switch (node.kind) {
      case "simple":
        return this.#ofSimple(node);
      case "background":
        return [
          this.#isSubshellJob(site) &&
            facts.flow.builtins("wait").length === 0 &&
            "This job is part of the module's process, which therefore waits for it before it ends.",
          node.body.kind === "pipeline" &&
            isShielded(facts, node.body) &&
            node.body.stages.some((stage) => !isShielded(facts, stage) && facts.does(stage, Effect.starts)) &&
            "Ctrl-C reaches no program of this job, where in bash it reaches those inside a block or a function.",
        ];
      case "not":
        return [
          jumpsOut(node.body, 0, false) && "After this break or continue, $? is 0, where the ! makes it 1 in bash.",
        ];
      case "substitution":
        return [
          facts.has("EXIT trap") &&
            facts.does(node.body, Effect.traps) &&
            contains(node.body, ({ kind }) => kind === "redirected") &&
            "If this substitution ends inside a redirected block, its EXIT trap is redirected too, unlike in bash.",
        ];
      case "test":
      case "calculate":
        return [
          facts.program.isForSh && "This is bash's syntax. If sh is dash, it fails as a command that is not found.",
        ];
      case "time":
        return ["The user and system times are those of the module itself, without its programs."];
      case "testRegex":
        return [
          facts.has("BASH_REMATCH") &&
            this.#mayPickOther(node.pattern) &&
            "Of two alternatives that both match, BASH_REMATCH gets the first, where bash takes the longer.",
        ];
      case "assignment":
        return [
          declaredUse(node)?.name === "_" &&
            facts.has("$_") &&
            "$_ is the last word of the last command, whatever is assigned to it.",
          declaredUse(node)?.name === "PATH" &&
            facts.values.of(node.word ?? []).some((shape) => /(?:^|:)[\w.]/.test(shape)) &&
            "A script that is found through a relative folder in PATH gets an absolute $0.",
        ];
      case "variable":
      case "elements":
        if (node.use.name === "BASH_SOURCE")
          return [
            facts.program.sourced.size > 0 && "Beyond its first element, BASH_SOURCE always names the script itself.",
          ];
        if (node.use.name === "BASH_COMMAND")
          return ["BASH_COMMAND has the command as it is written, where bash evens out its spaces."];
        if (node.use.name === "BASHPID")
          return [
            (site.subshell !== undefined || facts.forked.has(site.unit)) &&
              "A subshell is not a process, so BASHPID is that of the script.",
          ];
        return [
          /^(?:BASH_(?:ARG[CV]0?|ALIASES|CMDS|EXECUTION_STRING)|COMP_WORDBREAKS)$/.test(node.use.name) &&
            `${node.use.name} is not set.`,
        ];
      default:
        return [];
    }
  }
}

/** The notes, by the command of a list that each belongs to. */
export function findNotes(facts: Facts): Map<Item | undefined, Note[]> {
  const [notes, byItem] = [new Notes(facts), new Map<Item | undefined, Note[]>()];
  for (const site of facts.flow.sites) {
    for (const reason of notes.at(site)) {
      const known = byItem.get(site.item) ?? [];
      if (!reason || !site.place || known.some((note) => note.reason === reason && note.line === site.place?.line))
        continue;
      byItem.set(site.item, [...known, { line: site.place.line, text: site.place.text, reason }]);
    }
  }
  return byItem;
}
