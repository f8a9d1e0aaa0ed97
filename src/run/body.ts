import type { Pipe } from "../engine/engine.js";
import { argumentSubstitutions } from "../plan/contents.js";
import { settingRedirects } from "../plan/order.js";
import type { Operator, Substitution } from "../plan/plan.js";
import { CLEAN, continues, judge, type Verdict } from "../result/verdict.js";
import { runStage } from "./stages/run-stage.js";
import { expandArguments } from "./start/arguments.js";
import { StartFailure } from "./start/failure.js";
import type { Frame, Prepared, TaskFrame } from "./state/frame.js";
import { Scope } from "./state/scope.js";
import { SharedSlot, type Slot } from "./state/slots.js";
import type { Stage } from "./state/stage.js";
import type { Task } from "./state/task.js";
import { applyRedirect } from "./wiring/redirect.js";
import { attachTerminal } from "./wiring/terminal.js";

type Judged = Promise<Verdict<Stage>>;
type Execute = (task: Task, frame: Frame) => Judged;

/** Bash numbers substitutions from here downward, well clear of the descriptors that scripts use. */
const FIRST_SUBSTITUTION_FD = 63;

/**
 * Wires an expression in the order that a shell would, then runs it. Its substitutions are added to `sides`.
 * A failed start goes to `refuse` at once, before the next stage of the pipe can start.
 */
export async function runBody(
  frame: TaskFrame,
  sides: Judged[],
  execute: Execute,
  refuse: (error: unknown) => Verdict<Stage>,
): Judged {
  const { run, task, scope, fds } = frame;
  const { plan, stage } = task;
  const substitute = (substitution: Substitution): Slot => startSubstitution(frame, substitution, sides, execute);
  let inShellRedirects = false;
  try {
    for (const redirect of settingRedirects(plan.settings)) {
      const opening = applyRedirect(frame, redirect, substitute);
      if (opening && (await opening) && scope.stopping) return CLEAN;
    }
    if (plan.settings.pty && !run.interceptor?.dry) attachTerminal(frame, plan.settings.pty);
    const branches = stage ? substituteArguments(frame, stage, substitute) : [];
    inShellRedirects = plan.kind !== "tee";
    for (const redirect of plan.redirects) {
      const opening = applyRedirect(frame, redirect, substitute);
      if (opening && (await opening) && scope.stopping) return CLEAN;
    }
    inShellRedirects = false;
    if (scope.stopping) return CLEAN;
    if (stage) return await runStage(frame, stage, [...branches, ...plan.redirects.map(({ fd }) => fd)]);
    return await (plan.kind === "sequence" ? runSequence(frame, plan.operators, execute) : runPipe(frame, execute));
  } catch (error) {
    if (inShellRedirects && error instanceof StartFailure) error.isolated = true;
    return refuse(error);
  } finally {
    fds.release();
  }
}

/** Sets a stage's argv, and gives the descriptors of the substitutions among its arguments. */
function substituteArguments(
  frame: TaskFrame,
  stage: Stage,
  substitute: (substitution: Substitution) => Slot,
): number[] {
  const { plan } = stage;
  // They join the table only when all have started, or each would hold the pipes of those before it open.
  const pending = new Map<number, Slot>();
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
    if (plan.kind === "command")
      stage.argv = expandArguments(frame, plan, frame.launch.prepared.get(stage) as Prepared, open);
    else argumentSubstitutions(plan).forEach(open);
    return [...pending.keys()];
  } finally {
    for (const [fd, slot] of pending) frame.fds.set(fd, slot);
  }
}

/** The two slots of a pipe between stages. */
function link({ read, write }: Pipe): { read: Slot; write: Slot } {
  return { read: SharedSlot.of(read), write: SharedSlot.of(write, () => true) };
}

function startSubstitution(frame: TaskFrame, { direction }: Substitution, sides: Judged[], execute: Execute): Slot {
  const { read, write } = link(frame.run.pipe(frame.scope));
  const fds = direction === "read" ? frame.fds.copy().setStdout(write) : frame.fds.copy().set(0, read);
  sides.push(execute(frame.task.sides[sides.length] as Task, { ...frame, fds }));
  return direction === "read" ? read : write;
}

async function runPipe(frame: TaskFrame, execute: Execute): Judged {
  const { run, scope, task } = frame;
  const tables = task.parts.map(() => frame.fds.copy());
  frame.fds.release();
  try {
    for (let index = 1; index < tables.length; index++) {
      const { read, write } = link(run.pipe(scope));
      tables[index - 1]?.setStdout(write);
      tables[index]?.set(0, read);
    }
  } catch (error) {
    for (const table of tables) table.release();
    throw error;
  }
  const parts = await Promise.all(tables.map((fds, index) => execute(task.parts[index] as Task, { ...frame, fds })));
  return judge({ kind: "pipe", parts });
}

async function runSequence(frame: TaskFrame, operators: readonly Operator[], execute: Execute): Judged {
  const { task, scope } = frame;
  // Like a shell's group, a sequence holds its descriptors to its end, so its reader sees EOF only after the last step.
  const step = (index: number, within: Scope): Judged =>
    execute(task.parts[index] as Task, { ...frame, fds: frame.fds.copy(), scope: within, launch: undefined });
  let left = await step(0, scope);
  for (const [index, kind] of operators.entries()) {
    if (kind === "always") {
      const shield = shieldedScope(frame, task.parts[index + 1] as Task);
      left = judge({ kind, left, right: await step(index + 1, shield) });
      // A stopped run leaves nothing behind, not even what its clean-up put in the background.
      if (scope.stopping) shield.stop(undefined);
      await shield.treesEnded();
      shield.close();
    } else if (!scope.stopping && continues(kind, left)) {
      left = judge({ kind, left, right: await step(index + 1, scope) });
    }
  }
  return left;
}

/** Clean-up runs even in a stopped run, but then has only `killAfter` to finish. */
function shieldedScope({ run, scope }: TaskFrame, cleanUp: Task): Scope {
  const shield = new Scope(cleanUp, scope, true);
  scope.onStop(() => {
    if (shield.nearestOpen() === shield)
      run.timer(shield, cleanUp.around.stopWith.killAfter, () => shield.stop(undefined, true));
  });
  return shield;
}
