// Commands that run in a subshell, and that no template can stand for.

import type { Command } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import { awaited, closure, declare, reference, runtime, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { counts, obstacle, withStatus } from "./context.js";
import { mayGiveUp, needsSubshell } from "./effects.js";

type Write = (inside: Context) => Statement[];

/** With `isLast`, a failure of its last command is thrown. */
function bodyOf(context: Context, write: Write, isLast = true): Statement[] {
  if (context.outcome === "output") obstacle(context, "this subshell in $( )");
  return write({
    ...context,
    outcome: "status",
    isLast,
    keptIn: undefined,
    isTopLevel: false,
    isIgnored: false,
    isInSubshell: true,
    leaves: "callback",
    loops: [],
  });
}

export const statusOfSubshell = (context: Context, write: Write): Expression =>
  awaited(runtime("subshellStatus", closure(bodyOf(context, write))));

export function asSubshell(context: Context, command: Command, write: Write): Statement[] {
  const setsOptions = contains(command, ({ kind }) => kind === "set");
  if (counts(context)) {
    const body = bodyOf(context, write);
    return needsSubshell(context, body) ? [statement(awaited(runtime("inSubshell", closure(body))))] : body;
  }
  if (!context.isLast) {
    const body = bodyOf(context, write, false);
    const isHarmless = !needsSubshell(context, body) && !mayGiveUp(context, body) && !setsOptions;
    return isHarmless ? body : [statement(awaited(runtime("subshellStatus", closure(body))))];
  }
  const [status, code] = [statusOfSubshell(context, write), new Binding("code", "temporary", "number")];
  return [declare(code, status), ...withStatus(context, reference(code))];
}
