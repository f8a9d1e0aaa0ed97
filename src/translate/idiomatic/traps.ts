// Traps as `try` and `finally`.

import { constants } from "node:os";
import type { Access } from "../analyse/flow.js";
import { storedWord } from "../analyse/flow.js";
import { invocationOf } from "../idioms/invocations.js";
import type { Action, ActionOf, Command, Insertion, Item, List, Unit } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import { isStatus, literalOf, variableIn } from "../ir/words.js";
import {
  assign,
  awaited,
  call,
  closure,
  declare,
  exitCode,
  ifElse,
  literal,
  member,
  ofProcess,
  reference,
  runtime,
  statement,
} from "../tree/build.js";
import type { Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { endingOf, isStatusWord } from "./endings.js";
import { differences } from "./shell-options.js";
import { errexitAfter, readsStatus, statusOfScript } from "./statuses.js";
import { textFrom } from "./values.js";

type Trap = ActionOf<"trap">;

/** A value in the double-quoted text of a trap is kept in a constant, unless it is one already. */
function keep(context: Context, { id, word }: Insertion): Statement[] {
  const value = textFrom(context, word);
  const use = variableIn(word);
  const writes = use ? context.facts.symbols.of(use).writes : [];
  const isFixed = use && writes.length <= Number(context.facts.accessOf(use).isSet) && !writes[0]?.loops.length;
  const binding = new Binding("saved", "temporary", "string");
  context.output.inserted.set(id, isFixed && value.kind === "reference" ? value : reference(binding));
  return isFixed && value.kind === "reference" ? [] : [declare(binding, value)];
}

/** `trap "cd $PWD" EXIT`. Nobody sees where a process was when it ended. */
const onlyGoesBack = (context: Context, { body }: Unit): boolean => invocationOf(context, body)?.name === "cd";

const isOnExit = ({ events }: Trap): boolean => events.includes("EXIT");

export const hasExitTrap = (context: Context): boolean => context.output.units.traps.some(isOnExit);

function handlerOf(context: Context, { events, branches }: Trap): Unit | undefined {
  const others = events.filter((event) => !/^(?:EXIT|SIG(?:INT|TERM|HUP|QUIT|KILL))$/.test(event));
  if (others.length > 0) obstacle(context, `a trap on ${others.join(" and ")}`);
  const [branch, more] = branches;
  if (more || (branch?.text === "" && events.join() !== "EXIT")) obstacle(context, "this trap");
  if (context.isInSubshell) obstacle(context, "a trap in a subshell");
  if (branch && events.join() !== "EXIT") assume(context, "signals");
  return branch?.body;
}

/** Whether a handler looks at the status that the script is ending with. */
function readsEnd({ facts }: Context, { body }: Unit): boolean {
  const first = unwrap((body as List).items[0]?.command ?? body);
  return contains(first, isStatus) || facts.graph.calleesOf(first).some((unit) => readsStatus(unit.body));
}

/** The last command of a handler, also inside a function that only it calls, with the commands of its list. */
function endOf(context: Context, unit: Unit): { last: Command | undefined; items: readonly Item[] } {
  const { facts, output } = context;
  const items = unit.body.kind === "list" ? unit.body.items : [];
  const last = items.at(-1)?.command;
  const [callee] = last ? facts.graph.calleesOf(last) : [];
  const isOwn =
    callee && callee !== unit && !output.units.ofScript.has(callee) && output.units.callsOf(callee).length === 1;
  return isOwn ? endOf(context, callee) : { last, items };
}

/** The `exit` at the very end of an EXIT trap, if it only gives the status that the script has anyway. */
function needlessExit(context: Context, handler: Unit): Action | undefined {
  const [{ facts }, { last, items }] = [context, endOf(context, handler)];
  const ending = endingOf(last);
  if (ending?.kind !== "exit" || ending.words.length === 0) return ending?.kind === "exit" ? ending : undefined;
  const use = ending.words.length === 1 ? variableIn(ending.words[0]) : undefined;
  const isKept = (write: Access): boolean => isStatusWord(storedWord(write)) && write.item === items[0];
  return use && facts.isWritten(use) && facts.symbols.of(use).writes.every(isKept) ? ending : undefined;
}

/** What follows the commands of a trap on signals. `main` ends by the signal, so any other status takes `process.exit`. */
function endAfterSignal(context: Context, handler: Unit, { events }: Trap): Statement[] {
  const ending = endingOf(endOf(context, handler).last);
  if (ending?.kind !== "exit") obstacle(context, "a trap after which the script goes on");
  context.output.needless.add(ending);
  const code = ending.words.length === 0 ? "" : literalOf(ending.words[0]);
  if (code === "" || events.every((event) => code === String(128 + constants.signals[event as "SIGINT"]))) return [];
  if (!/^\d+$/.test(code ?? "") || hasExitTrap(context)) obstacle(context, "this status after a signal");
  return [statement(call(ofProcess("exit"), literal(Number(code) & 255)))];
}

/** The commands of a handler. One for a signal has none, if the EXIT trap does the same. */
function commandsOf(context: Context, handler: Unit, trap: Trap): Statement[] {
  const isForExit = isOnExit(trap);
  const isSame = (other: Trap): boolean => isOnExit(other) && other.branches[0]?.text === trap.branches[0]?.text;
  if (!isForExit && context.output.units.traps.some(isSame)) return [];
  const [exit, end] = isForExit
    ? [needlessExit(context, handler), []]
    : [undefined, endAfterSignal(context, handler, trap)];
  if (exit) context.output.needless.add(exit);
  const status = isForExit ? statusOfScript : undefined;
  const isChecked = errexitAfter(context.facts.program.main.body, false) ?? context.isChecked;
  const atEnd = context.output.options.after(context.facts.program.main.body, context.options);
  const options = { ...context.options, ...differences(atEnd, context.options) };
  const inside = {
    isChecked,
    options,
    isTopLevel: false,
    isLast: false,
    keptIn: undefined,
    isTested: false,
    isInTrap: true,
    isIgnored: false,
  };
  context.output.hasTrap = true;
  const commands = context.output.statements(
    { ...context, ...inside, unit: handler, outcome: "status", leaves: "callback", status, args: [], loops: [] },
    handler.body,
  );
  return [...commands, ...end];
}

/** `body`, and then `cleanUp`. If that asks for the status, an error's code is put where it finds it. */
function guarded(body: Statement[], cleanUp: Statement[], keepsCode: boolean): Statement {
  const error = new Binding("error", "temporary");
  const noting: Statement[] = [
    statement(assign(exitCode(), runtime("exitCodeOf", reference(error)))),
    { kind: "throw", value: reference(error) },
  ];
  const inner: Statement[] = keepsCode ? [{ kind: "try", body, binding: error, otherwise: noting }] : body;
  return { kind: "try", body: inner, binding: undefined, otherwise: cleanUp };
}

/** A trap that holds for all that follows it, which `rest` writes. Gives nothing for one that may be changed or not be set. */
export function withTrap(
  context: Context,
  trap: Trap,
  rest: (context: Context) => Statement[],
): Statement[] | undefined {
  const [traps, handler] = [context.output.units.traps, handlerOf(context, trap)];
  const rivals = traps.filter((each) => each !== trap && each.events.some((event) => trap.events.includes(event)));
  const isAround = !isOnExit(trap) && traps.slice(traps.indexOf(trap)).some(isOnExit);
  if (!handler || rivals.length > 0 || isAround || context.leaves !== "script" || !context.isLast || context.keptIn)
    return undefined;
  if (onlyGoesBack(context, handler)) return rest(context);
  const kept = trap.insertions.flatMap((each) => keep(context, each));
  const cleanUp = commandsOf(context, handler, trap);
  if (cleanUp.length === 0) return rest(context);
  const body = rest({ ...context, isTopLevel: false });
  const wasSignalled = member(member(reference(context.output.kept.context), "signal"), "aborted");
  return [
    ...kept,
    isOnExit(trap)
      ? guarded(body, cleanUp, readsEnd(context, handler))
      : guarded(body, [ifElse(wasSignalled, cleanUp)], false),
  ];
}

/** Any other trap. One on EXIT is kept in a variable. One on a signal may do no more than the signal does. */
export function changedTrap(context: Context, trap: Trap): Statement[] {
  if (!context.output.units.traps.includes(trap)) return [];
  const handler = handlerOf(context, trap);
  const kept = trap.insertions.flatMap((each) => keep(context, each));
  const cleanUp = handler && commandsOf(context, handler, trap);
  if (!isOnExit(trap))
    return cleanUp?.length ? obstacle(context, "a trap on a signal that is changed, or may not be set") : [];
  return [
    ...kept,
    statement(assign(reference(context.output.kept.onExit), cleanUp ? closure(cleanUp) : literal(undefined))),
  ];
}

/** The script's body, followed by the trap that is in its variable at the end. */
export function withChangedTrap(context: Context, body: Statement[]): Statement {
  const handlers = context.output.units.traps.flatMap((trap) =>
    isOnExit(trap) ? trap.branches.map((branch) => branch.body) : [],
  );
  const onExit = reference(context.output.kept.onExit);
  const keepsCode = handlers.some((handler) => readsEnd(context, handler));
  return guarded(body, [ifElse(onExit, [statement(awaited(call(onExit)))])], keepsCode);
}
