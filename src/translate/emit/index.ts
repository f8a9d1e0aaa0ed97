// The third stage: from the shell IR to a tree of TypeScript, in the form that is right for any script.

import type { Facts } from "../analyse/index.js";
import type { Hole, Note } from "../findings.js";
import { byLine } from "../findings.js";
import type { Need, Style } from "../idioms/style.js";
import type { Command, List } from "../ir/commands.js";
import { actionOf } from "../ir/commands.js";
import {
  array,
  assign,
  declare,
  exitCode,
  global,
  literal,
  returning,
  runtime,
  scriptArguments,
  statement,
  withStart,
} from "../tree/build.js";
import { mentions } from "../tree/match.js";
import type { Module, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { findAliases } from "./aliases.js";
import { emitNumber } from "./arithmetic.js";
import { emitItems } from "./assignments.js";
import { emitCommand, emitRunnable } from "./commands.js";
import type { Context, Output } from "./context.js";
import { inUnit } from "./context.js";
import { emitLines } from "./inclusion.js";
import { findNotes } from "./notes.js";
import { emitArguments, emitText as emitWord } from "./words.js";

export interface Emitted {
  readonly module: Module;
  readonly holes: Hole[];
  readonly notes: Note[];
}

function grants({ facts, simplifies }: Context, need: Need, command?: Command): boolean {
  if (!simplifies || need === "usual values") return false;
  if (need === "unseen") return !facts.mayTrace(command) && !facts.has("$_");
  if (need === "exact case") return !facts.has("nocasematch");
  return !facts.has("writes may fail") && !facts.has("xpg_echo") && !facts.has("raw bytes");
}

const FAITHFUL: Style = { grants, text: emitWord, items: emitArguments, bigint: emitNumber };

function contextFor(facts: Facts, notes: Output["notes"], simplifies: boolean): Context {
  const output: Output = {
    holes: findAliases(facts),
    notes,
    hoisted: [],
    libraries: new Map(),
    inserted: new Map(),
    scriptPath: new Binding("scriptPath", "temporary", "string"),
    runnable: emitRunnable,
    statements: emitCommand,
  };
  return inUnit(
    { facts, style: FAITHFUL, simplifies, output, library: undefined, returns: undefined },
    facts.program.main,
  );
}

export function emit(facts: Facts, simplifies = true): Emitted {
  const context = contextFor(facts, findNotes(facts), simplifies);
  const { output } = context;
  const { main, fileName, hasShebang } = facts.program;
  const commands = emitLines(context, main.body as List, true);
  const holes = byLine(output.holes);
  // Unlike bash, Node would wait for the background before it ran the trap, or closed the pipe, that ends it.
  const mustExit =
    (facts.has("jobs") || facts.has("process substitution")) &&
    (["EXIT trap", "signal traps", "redirects itself"] as const).some((each) => facts.has(each));
  const libraries = [...output.libraries].map(([path, body]): Statement => ({ kind: "library", path, body }));
  const located = runtime("locateScript", literal(fileName), global("import.meta.url"));
  const needsPath =
    libraries.length > 0 ||
    facts.has("call stack") ||
    facts.has("reads text") ||
    (facts.program.sourced.size > 0 && fileName?.includes("/"));
  const reasons = holes.map(({ line, reason }) => literal(`line ${line}: ${reason}`));
  const start = [
    ...(context.args && mentions(commands, context.args) ? [declare(context.args, scriptArguments())] : []),
    ...(holes.length > 0 ? [statement(runtime("refuseToStart", array(reasons)))] : []),
    ...(mentions(commands, output.scriptPath)
      ? [declare(output.scriptPath, located)]
      : needsPath
        ? [statement(located)]
        : []),
  ];
  const end = statement(mustExit ? runtime("exit", runtime("lastStatus")) : assign(exitCode(), runtime("lastStatus")));
  return {
    module: { kind: "module", hasShebang, body: withStart([...commands, end, ...libraries], start) },
    holes,
    notes: byLine([...output.notes.values()].flat()),
  };
}

/** Text that has turned up at run time, as the body of a function. */
export function emitText(facts: Facts, form: "commands" | "file" | "words" | "items"): Omit<Emitted, "notes"> {
  const context: Context = {
    ...contextFor(facts, new Map(), false),
    library: "",
    returns: form === "file" ? "function" : undefined,
  };
  const list = facts.program.main.body as List;
  const action = actionOf(list.items[0]?.command);
  const result = () => {
    if (form === "words" && action?.kind === "call") return array(emitArguments(context, action.words.slice(1)));
    return form === "items" && action?.kind === "assignments"
      ? emitItems(context, action.assignments[0]?.items ?? [])
      : runtime("lastStatus");
  };
  const body = [...(form === "words" || form === "items" ? [] : emitLines(context, list)), returning(result())];
  return { module: { kind: "module", hasShebang: false, body }, holes: context.output.holes };
}
