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
