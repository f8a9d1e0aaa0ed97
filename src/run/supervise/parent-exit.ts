import { onExit, signals } from "signal-exit";
import { signalGroup } from "../../engine/signals.js";
import type { Scope } from "../state/scope.js";
import { everyStage } from "../state/task.js";
import { Ending } from "./ending.js";
import { Tree } from "./tree.js";
import { carryOutNow } from "./undertaker.js";

/** After Ctrl-C the stages have had SIGINT themselves, and get this long to act on it undisturbed. */
const GRACE_AFTER_INTERRUPT = 250;

const FORWARDED: readonly NodeJS.Signals[] = ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT"];

/** What to do for one run when the parent ends. */
export interface Ward {
  readonly scope: Scope;
  /** Called last, for what no scope owns. */
  discard(): void;
}

const wards = new Set<Ward>();
const chores = new Set<() => void>();
let unwatch: (() => void) | undefined;
let forwarders: (() => void)[] | undefined;

/** Ends the run if the parent exits, throws or is signalled before {@link dismiss} is called. */
export function guard(ward: Ward): void {
  wards.add(ward);
  unwatch ??= watchExit();
}

export function dismiss(ward: Ward): void {
  wards.delete(ward);
  restIfIdle();
}

/** Whether dismissing this run would remove the signal listeners. */
export function isLastGuarded(ward: Ward): boolean {
  return wards.size === 1 && wards.has(ward);
}

/** Runs `chore` first of all if the parent ends before the returned function is called. */
export function onParentExit(chore: () => void): () => void {
  chores.add(chore);
  unwatch ??= watchExit();
  return () => {
    chores.delete(chore);
    restIfIdle();
  };
}

function restIfIdle(): void {
  if (wards.size + chores.size > 0) return;
  unwatch?.();
  for (const remove of forwarders ?? []) remove();
  unwatch = forwarders = undefined;
}

function watchExit(): () => void {
  const handled = signals.filter((signal) => process.listenerCount(signal) > 0);
  // Node ignores SIGXFSZ, and a listener would turn it deadly for good.
  const index = signals.indexOf("SIGXFSZ");
  if (index >= 0) signals.splice(index, 1);
  const remove = onExit((_code, signal) => endAll(signal));
  if (index >= 0) signals.splice(index, 0, "SIGXFSZ");
  // signal-exit kills the process when it finds no other listener, so it has to look before a `once` listener has left.
  for (const signal of handled) {
    const last = process.rawListeners(signal).at(-1) as NodeJS.SignalsListener;
    if (!("listener" in last)) process.removeListener(signal, last).prependListener(signal, last);
  }
  return remove;
}

function endAll(signal: NodeJS.Signals | null): void {
  for (const chore of chores) chore();
  const leaving = [...wards];
  const closers = leaving.map(({ scope }) => scope.abandon());
  const stages = leaving.flatMap(({ scope }) => everyStage(scope.task));
  const since = leaving.reduce((earliest, { scope }) => Math.min(earliest, scope.startedAt), performance.now());
  const tree = new Tree({ stages, neighbours: [], since });
  carryOutNow(new Ending(tree, { grace: signal === "SIGINT" ? GRACE_AFTER_INTERRUPT : 0 }));
  // A worker thread ends without the process, which would otherwise keep the zombies.
  for (const { child } of stages) child?.reapNow?.();
  for (const close of closers) close();
  for (const ward of leaving) ward.discard();
}

/** From now on, passes the parent's signals to stages in groups of their own, which the terminal does not reach. */
export function forwardSignals(): void {
  if (wards.size === 0) return;
  forwarders ??= FORWARDED.map((signal) => {
    let active = true;
    const forward = (): void => {
      for (const stage of [...wards].flatMap(({ scope }) => everyStage(scope.task))) {
        if (stage.around.ownGroup && stage.livePid !== undefined) signalGroup(stage.livePid, signal);
      }
      queueMicrotask(listen);
    };
    // It runs first and is then gone, so signal-exit does not take it for a handler of the caller's.
    const listen = (): unknown => active && process.prependOnceListener(signal, forward);
    listen();
    return () => {
      active = false;
      process.removeListener(signal, forward);
    };
  });
}
