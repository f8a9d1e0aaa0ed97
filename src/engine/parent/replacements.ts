// All that the library replaces in Node. docs/architecture.md says who does so, and for how long.
import type { ChildProcess } from "node:child_process";
import type { ReadStream } from "node:tty";
import { orElse } from "../../base/errors.js";
import { childProcess } from "../child-process.js";
import { nodeTty } from "./terminal.js";

type Method = (this: never, ...args: never[]) => unknown;

/** Gives the function that puts the method back. If somebody has wrapped ours by then, it stays and only passes calls on. */
function wrap<Holder extends object, Key extends keyof Holder>(
  holder: Holder,
  key: Key,
  wrapped: (original: Holder[Key]) => Holder[Key],
): () => void {
  const [original, wasOwn] = [holder[key], Object.hasOwn(holder, key)];
  let current = wrapped(original);
  const replacement = function (this: unknown, ...args: unknown[]) {
    return Reflect.apply(current as Method, this, args);
  };
  holder[key] = replacement as Holder[Key];
  return () => {
    current = original;
    if (holder[key] !== replacement) return;
    if (wasOwn) holder[key] = original;
    else Reflect.deleteProperty(holder, key);
  };
}

export type Write = (chunk: string | Uint8Array, ...rest: unknown[]) => boolean;

export function replaceWrite(stream: NodeJS.WriteStream, wrapped: (original: Write) => Write): () => void {
  return wrap(stream, "write", (original) => wrapped(original.bind(stream) as Write));
}

export function replaceConsole(
  method: "log" | "info" | "error" | "warn" | "group" | "groupCollapsed" | "groupEnd",
  wrapped: (original: Console["log"]) => Console["log"],
): void {
  wrap(console, method, (original) => wrapped(original.bind(console)));
}

export function replaceChdir(chdir: (directory: string) => void): void {
  wrap(process, "chdir", () => chdir);
}

export function replaceEnv(get: () => NodeJS.ProcessEnv, set: (variables: NodeJS.ProcessEnv) => void): void {
  Object.defineProperty(process, "env", { get, set, configurable: true, enumerable: true });
}

/** Has `changed` hear of each call of `setRawMode`. */
export function replaceSetRawMode(changed: (stream: ReadStream) => void): void {
  wrap(
    nodeTty().ReadStream.prototype,
    "setRawMode",
    (original) =>
      function (this: ReadStream, mode) {
        const result = original.call(this, mode);
        changed(this);
        return result;
      },
  );
}

/**
 * Has `lend` hear of each child that the script itself gives its outputs to. It gives what to call when that has ended.
 * The synchronous functions are reached through their binding, because a module may hold on to them by now.
 */
export function replaceSpawning(lend: () => () => void): () => void {
  const sharesOutput = (stdio: unknown): boolean =>
    ([stdio].flat() as { type?: string; fd?: number }[]).some((each) =>
      [each, each?.type, each?.fd].some((way) => [1, 2, "inherit"].includes(way as string)),
    );
  type Spawner = { spawn(this: ChildProcess, options: { stdio?: unknown }): unknown };
  const undoAsync = wrap(
    childProcess().ChildProcess.prototype as unknown as Spawner,
    "spawn",
    (original) =>
      function (options) {
        if (!sharesOutput(options?.stdio)) return original.call(this, options);
        const giveBack = lend();
        try {
          return original.call(this, options);
        } finally {
          if (this.pid === undefined) giveBack();
          else this.once("exit", giveBack);
        }
      },
  );
  const wouldWarn =
    /--pending-deprecation/.test(`${process.execArgv} ${process.env.NODE_OPTIONS}`) ||
    process.env.NODE_PENDING_DEPRECATION;
  const binding: Spawner | undefined = orElse(undefined, () =>
    wouldWarn ? undefined : Reflect.get(process, "binding")("spawn_sync"),
  );
  const undoSync =
    binding &&
    wrap(
      binding,
      "spawn",
      (original) =>
        function (options) {
          if (sharesOutput(options?.stdio)) lend()();
          return original.call(this, options);
        },
    );
  return () => {
    undoAsync();
    undoSync?.();
  };
}
