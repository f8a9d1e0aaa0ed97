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

/** Has `hook` take each error that nothing has caught, so that it does not end the script, until the returned function is called. */
export function catchUncaught(hook: (error: unknown, isOnlyTaker: boolean) => void): () => void {
  const listener = (error: unknown): void => hook(error, realProcess().listenerCount("uncaughtException") === 1);
  realProcess().on("uncaughtException", listener);
  return () => realProcess().off("uncaughtException", listener);
}
