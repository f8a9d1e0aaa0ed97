import { lazy } from "../../base/lazy.js";
import { argumentSubstitutions } from "../../plan/contents.js";
import { settingRedirects } from "../../plan/order.js";
import type { Substitution } from "../../plan/plan.js";
import { expandArguments } from "../check/arguments.js";
import type { FdEntry, FdTable } from "../state/fd-table.js";
import { SharedEntry } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import type { Scope } from "../state/scope.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import type { Substitute } from "./redirect.js";

const redirects = lazy<typeof import("#redirect")>(() => require("#redirect"));
const terminals = lazy<typeof import("#terminal")>(() => require("#terminal"));

/** Bash numbers substitutions from here downward, well clear of the descriptors that scripts use. */
const FIRST_SUBSTITUTION_FD = 63;

/** Gives a promise only if it has to wait, which it does for the other end of a FIFO. */
type Step = () => Promise<unknown> | undefined;

/** Points a task's descriptors at their targets, in a shell's order: settings, terminal, substitutions, redirections. */
export function wire(frame: Frame, substitute: Substitute): Promise<unknown> | undefined {
  const { context, task, scope } = frame;
  const { plan, stage } = task;
  const terminalAndArguments = (): undefined => {
    if (plan.settings.pty && !context.interceptor?.dry) terminals().attachTerminal(frame, plan.settings.pty);
    if (stage) wireArguments(frame, stage, substitute);
  };
  return inOrder(scope, [
    ...settingRedirects(plan.settings).map(
      (redirect) => () => redirects().applyRedirect(frame, redirect, substitute, false),
    ),
    terminalAndArguments,
    ...plan.redirects.map(
      (redirect) => () => redirects().applyRedirect(frame, redirect, substitute, plan.kind !== "tee"),
    ),
  ]);
}

function inOrder(scope: Scope, steps: readonly Step[]): Promise<unknown> | undefined {
  for (const [index, step] of steps.entries()) {
    const waiting = step();
    if (waiting) return waiting.then(() => scope.stopping || inOrder(scope, steps.slice(index + 1)));
  }
  return undefined;
}

/** Starts the substitutions among a stage's arguments, and sets its argv. */
function wireArguments(frame: Frame, stage: Stage, substitute: Substitute): void {
  const { plan } = frame.task;
  // They join the table only when all have started, or each would hold the pipes of those before it open.
  const pending = new Map<number, FdEntry>();
  const isFree = (fd: number): boolean =>
    fd > 9 && !pending.has(fd) && !frame.fds.get(fd) && !plan.redirects.some((redirect) => redirect.fd === fd);
  const open = (substitution: Substitution): string => {
    let fd = FIRST_SUBSTITUTION_FD;
    while (fd > 9 && !isFree(fd)) fd--;
    while (!isFree(fd)) fd++;
    pending.set(fd, substitute(substitution));
    return `/dev/fd/${fd}`;
  };
  try {
    if (plan.kind === "command") stage.argv = expandArguments(frame, plan, stage.resolved as ResolvedCommand, open);
    else argumentSubstitutions(plan).forEach(open);
    stage.substitutionFds = [...pending.keys()];
  } finally {
    for (const [fd, entry] of pending) frame.fds.set(fd, entry);
  }
}

/** A new pipe between stages. */
export function stagePipe({ context, scope }: Frame): Record<"read" | "write", FdEntry> {
  const { read, write } = context.pipe(scope);
  return { read: SharedEntry.of(read), write: SharedEntry.of(write, () => true) };
}

/** Trades a pipe's descriptors for a table for each of its parts, each joined to the next. */
export function wireParts(frame: Frame): FdTable[] {
  const tables = frame.task.parts.map(() => frame.fds.copy());
  frame.fds.release();
  try {
    for (let index = 1; index < tables.length; index++) {
      const { read, write } = stagePipe(frame);
      tables[index - 1]?.setStdout(write);
      tables[index]?.set(0, read);
    }
    return tables;
  } catch (error) {
    for (const table of tables) table.release();
    throw error;
  }
}
