// What the script as a whole does, as far as that limits how any part of it may be written.

import type { OptionName } from "../../syntax/shell-options.js";
import { parseSet, TRACKED_OPTIONS } from "../../syntax/shell-options.js";
import type { Command, ScriptTree, Unit } from "../ir/commands.js";
import { isWord } from "../ir/commands.js";
import type { Node } from "../ir/walk.js";
import { forEachNode } from "../ir/walk.js";
import { textOf } from "../ir/words.js";
import { callsUnknown, isQuery } from "./calls.js";
import type { Flow, Site } from "./flow.js";

/** An option that may be on, such as `"errexit"`; one that may be turned off, as `"-errexit"`; or one of these. */
export type Feature =
  | OptionName
  | `-${OptionName}`
  | "FUNCNEST"
  | "asks for commands"
  | "ERR trap"
  | "RETURN trap"
  | "EXIT trap"
  | "signal traps"
  | "lists traps"
  | "jobs"
  | "process substitution"
  | "redirects itself"
  | "writes may fail"
  /** Some text of the script is not UTF-8. */
  | "raw bytes"
  | "PIPESTATUS"
  | "BASH_REMATCH"
  | "$_"
  | "call stack"
  | "line numbers"
  /** Only an ERR trap asks for the line, so only a command that can fail has to tell it. */
  | "lines of failures"
  | "looks up functions"
  | "reads text"
  /** Some text of the script would read the last status, if it were run or taken as a name. */
  | "names $?";

const BY_VARIABLE: Readonly<Record<string, readonly Feature[]>> = {
  PIPESTATUS: ["PIPESTATUS"],
  BASH_REMATCH: ["BASH_REMATCH"],
  _: ["$_"],
  FUNCNAME: ["call stack"],
  FUNCNEST: ["call stack"],
  BASH_SOURCE: ["call stack"],
  BASH_LINENO: ["call stack", "line numbers"],
  BASH_COMMAND: ["line numbers"],
  LINENO: ["line numbers"],
};

const CHANGEABLE: readonly OptionName[] = [
  "errexit",
  "nounset",
  "noglob",
  "allexport",
  "xtrace",
  "nullglob",
  "dotglob",
  "failglob",
  "nocaseglob",
  "nocasematch",
  "globstar",
  "lastpipe",
  "xpg_echo",
];

/** The feature of turning an option on or off, if anything depends on that. */
function ofOption(name: string | undefined, on: boolean): Feature[] {
  return TRACKED_OPTIONS.filter((each) => each === name).map((each) => (on ? each : (`-${each}` as const)));
}

/** What text that is read at run time is taken to be able to do. Its note stands for the rest. */
export const OF_RUNTIME_TEXT: readonly Feature[] = [
  "reads text",
  "looks up functions",
  "errexit",
  "-errexit",
  "nounset",
];

/** Text that names one of bash's own variables may be used to read it. */
export function featuresByName({ main }: ScriptTree): Feature[] {
  const features: Feature[] = [];
  const patterns = new Set<object>();
  forEachNode(main, (node) => {
    if (node.kind === "arm") for (const part of node.patterns.flat()) patterns.add(part);
    if (patterns.has(node)) return;
    if (node.kind === "text" && !node.text.isWellFormed()) features.push("raw bytes");
    const name = node.kind === "text" ? /^[A-Z_]{2,}(?=$|\[)/.exec(node.text)?.[0] : undefined;
    features.push(...(BY_VARIABLE[name ?? ""] ?? []));
    if (node.kind === "text" && /^\?$|\$\{?\?|^exit$/.test(node.text) && (node.quoted || node.text === "exit"))
      features.push("names $?");
  });
  return features;
}

/** The command that runs first in another. */
function firstOf(command: Command): Command {
  if (command.kind === "list" && command.items[0]) return firstOf(command.items[0].command);
  if (command.kind === "and" || command.kind === "or") return firstOf(command.left);
  return command.kind === "if" ? firstOf(command.test) : command.kind === "not" ? firstOf(command.body) : command;
}

/** The mentions of PIPESTATUS right after a pipe, for which no other command has to keep it up to date. */
export function readsOfPipes({ main }: ScriptTree): Set<Node> {
  const found = new Set<Node>();
  const add = (before: Command | undefined, next: Command): void => {
    const first = firstOf(next);
    if (before?.kind !== "pipeline" || !/^(?:simple|test|calculate)$/.test(first.kind)) return;
    const isRead = (node: Node): boolean => "use" in node && node.use.name === "PIPESTATUS";
    forEachNode(
      first,
      (node) => isRead(node) && found.add(node),
      ({ kind }) => kind !== "list",
    );
  };
  forEachNode(main, (node) => {
    if (node.kind === "and" || node.kind === "or") add(node.left, node.right);
    if (node.kind === "list")
      for (const [index, { command }] of node.items.entries()) add(node.items[index - 1]?.command, command);
  });
  return found;
}

function ofEvents(events: readonly string[]): Feature[] {
  const trapped = (["ERR", "RETURN", "EXIT"] as const).filter((event) => events.includes(event));
  const signals = events.some((event) => event.startsWith("SIG")) ? (["signal traps"] as const) : [];
  return [...signals, ...trapped.map((event) => `${event} trap` as const)];
}

function ofBuiltin(name: string, texts: readonly (string | undefined)[]): readonly Feature[] {
  const isKnown = !texts.includes(undefined);
  const either = (names: readonly (string | undefined)[]): Feature[] =>
    names.flatMap((each) => [...ofOption(each, true), ...ofOption(each, false)]);
  if (name === "set")
    return isKnown
      ? either(parseSet(texts as string[]).changes.map(([option]) => option))
      : either(["errexit", "nounset", "noglob"]);
  if (name === "shopt")
    return texts.some((each) => /^-\w*[su]/.test(each ?? "-s")) ? either(isKnown ? texts : CHANGEABLE) : [];
  if (name === "trap") return ["lists traps"];
  if (name === "caller") return ["call stack", "line numbers"];
  return name === "eval" || name === "source" ? OF_RUNTIME_TEXT : [];
}

/** The handlers that run for nothing but a failure. */
export function handlersOfFailures(flow: Flow): Set<Unit> {
  const traps = flow.actions("trap").filter(({ node }) => node.action.events.join() === "ERR");
  return new Set(traps.flatMap(({ node }) => node.action.branches.map(({ body }) => body)));
}

export function featuresAt({ node, unit }: Site, ofFailures: ReadonlySet<Unit>): readonly Feature[] {
  switch (node.kind) {
    case "background":
      return ["jobs"];
    case "process":
      return ["process substitution"];
    case "redirection": {
      const target = textOf(node.word);
      const isOdd =
        node.mode === "copy"
          ? !/^[12]$/.test(target ?? "") && !/^\d$/.test(target ?? "")
          : node.mode === "read" || target === "/dev/full";
      return isOdd && (node.fd === 1 || node.fd === 2) ? ["writes may fail"] : [];
    }
    case "variable":
    case "elements":
    case "subscripts":
    case "name":
      if (node.use.name === "LINENO" && ofFailures.has(unit)) return ["lines of failures"];
      return Object.hasOwn(BY_VARIABLE, node.use.name) ? (BY_VARIABLE[node.use.name] ?? []) : [];
    case "assignment":
      return !isWord(node.target) && node.target.name === "FUNCNEST" ? ["call stack"] : [];
    case "simple": {
      const { action } = node;
      if (action.kind === "set") return action.options.flatMap(([name, on]) => ofOption(name, on));
      if (action.kind === "trap") return action.branches.length > 0 ? ofEvents(action.events) : [];
      if (action.kind === "exec") return node.redirections.length > 0 ? ["redirects itself"] : [];
      if (action.kind !== "builtin") return callsUnknown(action) ? ["looks up functions"] : [];
      const setsTrap = action.name === "trap" && !isQuery(action);
      return [
        ...ofBuiltin(action.name, action.words.map(textOf)),
        ...(setsTrap ? [...OF_RUNTIME_TEXT, ...ofEvents(["SIG", "ERR", "EXIT"])] : []),
      ];
    }
    default:
      return [];
  }
}
