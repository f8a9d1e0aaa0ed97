import { realProcess } from "../parent/real-process.js";

export function exitProcess(code: number): never {
  return process.exit(code);
}

/** Calls `hook` at the exit, which a signal does not lead to, unless the returned function is called first. */
export function atExit(hook: (code: number) => void): () => void {
  realProcess().on("exit", hook);
  return () => realProcess().off("exit", hook);
}

/** Calls `hook` with each error that nothing has caught, before Node prints it. */
export function atUncaught(hook: (error: unknown) => void): void {
  realProcess().on("uncaughtExceptionMonitor", hook);
}

/** Gives the exit code that has been set since it was `before`, and puts that back. */
export function takeExitCode(before: typeof process.exitCode): number {
  const code = process.exitCode === before ? 0 : Number(process.exitCode ?? 0);
  process.exitCode = before;
  return code;
}

/** The latest code that a watch has taken. */
let taken = { code: 0 };

/**
 * Gives a function that takes the exit code which has been set since this call, or gives 0. Where watches overlap,
 * it cannot be told whose it is, so each gets it.
 */
export function watchExitCode(): () => number {
  const [before, takenBefore] = [process.exitCode, taken];
  return () => {
    if (process.exitCode && process.exitCode !== before) taken = { code: takeExitCode(before) };
    return taken === takenBefore ? 0 : taken.code;
  };
}

type Taker = (error: unknown, isOnlyTaker: boolean) => void;

const takers: Taker[] = [];

const onUncaught = (error: unknown): void =>
  takers.at(-1)?.(error, realProcess().listenerCount("uncaughtException") === 1);

/**
 * Has `hook` take each error that nothing has caught, so that it does not end the script, until the returned function is
 * called. Only the latest hook hears of it.
 */
export function catchUncaught(hook: Taker): () => void {
  if (takers.push(hook) === 1) realProcess().on("uncaughtException", onUncaught);
  return () => {
    if (takers.includes(hook)) takers.splice(takers.indexOf(hook), 1);
    if (takers.length === 0) realProcess().off("uncaughtException", onUncaught);
  };
}

type Listener = (...args: unknown[]) => unknown;

/**
 * Notes the listeners for the script's end that are added while `isOwn`, until the returned function is called. That
 * has `wrap` call those which are still there.
 */
export function watchExitListeners(isOwn: () => boolean, wrap: (call: () => unknown) => unknown): () => void {
  const [host, added]: [NodeJS.EventEmitter, [string, Listener][]] = [realProcess(), []];
  const note = (event: string, listener: Listener): unknown =>
    /^(?:exit|beforeExit)$/.test(String(event)) && isOwn() && added.push([event, listener]);
  host.setMaxListeners(host.getMaxListeners() && host.getMaxListeners() + 1);
  host.on("newListener", note);
  return () => {
    host.off("newListener", note).setMaxListeners(Math.max(0, host.getMaxListeners() - 1));
    for (const [event, listener] of added) {
      const raw = host
        .rawListeners(event)
        .find((each) => each === listener || Reflect.get(each, "listener") === listener);
      if (!raw) continue;
      // By this property, Node finds it when the script removes its own function.
      const wrapped = Object.assign((...args: unknown[]) => wrap(() => raw.apply(host, args)), { listener });
      host.off(event, listener).on(event, wrapped);
    }
  };
}
