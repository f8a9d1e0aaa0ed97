import { closeSync, constants, openSync, writeSync } from "node:fs";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { lazy, nodeStream } from "../../base/lazy.js";
import { requireUnbundled } from "../../base/modules.js";
import { deferred, ignore } from "../../base/promise.js";
import { messageOf } from "../../base/show.js";
import { sleep } from "../../base/timer.js";
import { MiB } from "../../base/units.js";
import { killedBy, signalName } from "../../result/status.js";
import { childProcess } from "../child-process.js";
import type { Child, Exit, InputModes, SpawnRequest, Terminal, TerminalOptions } from "../engine.js";
import type { Virtual } from "../file-descriptor.js";
import { FileDescriptor } from "../file-descriptor.js";
import { platform } from "../platform/current.js";
import { sendSignal } from "../processes/signals.js";
import { StartFailure } from "../start-failure.js";
import { streamReader } from "../streams.js";

/** The part of node-pty that is used. `fd` and `ptsName` are there on Unix only. */
interface Pty {
  readonly pid: number;
  readonly fd?: number;
  readonly ptsName?: string;
  onData(listener: (data: Buffer | string) => void): void;
  onExit(listener: (exit: { exitCode: number; signal?: number }) => void): void;
  write(data: Uint8Array): void;
  resize(cols: number, rows: number): void;
  pause(): void;
  resume(): void;
  /** Its workings on Windows. */
  readonly _agent?: { _getConsoleProcessList(): Promise<number[]>; kill(): void };
  kill(): void;
}

/**
 * Frees a console on Windows, whose helper thread would keep the script alive. Left to itself, node-pty would also look
 * for the console's processes, fail to, and five seconds later kill whoever has the program's pid by then.
 */
function closeConsole(pty: Pty): void {
  if (pty._agent) pty._agent._getConsoleProcessList = async () => [];
  // The public `kill` waits for the program's first output, which may never come.
  (pty._agent ?? pty).kill();
}

const nodePty = lazy(
  () => requireUnbundled("@lydell/node-pty") as { spawn(file: string, args: string[] | string, options: object): Pty },
);

/** One argument, as `CommandLineToArgvW` and the C runtime read it back. */
function quoteForWindows(word: string): string {
  return /^[^\s"]+$/.test(word) ? word : `"${word.replace(/(\\*)"/g, '$1$1\\"').replace(/\\+$/, "$&$&")}"`;
}

export const ONE_PROGRAM =
  "the portable engine gives a terminal to one program at a time, with no pipe or redirection. Put .pty() on a single command";

export function lacksNodePty(): string | undefined {
  if (process.versions.bun) return "node-pty does not work under Bun. Run the script with Node or Deno";
  try {
    nodePty();
    return undefined;
  } catch (error) {
    const cause = codeOf(error) === "MODULE_NOT_FOUND" ? "" : ` (${messageOf(error).split("\n", 1)[0]})`;
    return `the portable engine needs a package for pseudo-terminals${cause}. Install it: npm install @lydell/node-pty`;
  }
}

/** A terminal by way of node-pty, which starts the program itself. Each step of a sequence gets a new one. */
export class PtyTerminal implements Terminal {
  readonly path = "";
  readonly #output = new (nodeStream().PassThrough)({ highWaterMark: MiB }).on("error", ignore);
  readonly device = new FileDescriptor(-2, () => this.#output.end());
  #options: TerminalOptions;
  #current: { readonly pty: Pty; readonly held: number | undefined } | undefined;
  #open = true;

  constructor(options: TerminalOptions) {
    this.#options = options;
  }

  spawn({ file, argv, verbatim, env, cwd, fds }: SpawnRequest): Child {
    if (this.#current || [...fds.values()].some((end) => end !== this.device))
      throw new StartFailure("ENOTSUP", ONE_PROGRAM, 126);
    const { cols, rows, echo } = this.#options;
    const variables = Object.fromEntries(Object.entries(env ?? process.env).filter(([, value]) => value !== undefined));
    const words = argv.slice(1);
    // node-pty takes an argument that has quotes at both ends to be quoted already.
    const args = process.platform === "win32" ? words.map(verbatim ? String : quoteForWindows).join(" ") : words;
    const pty = nodePty().spawn(file, args, {
      cols,
      rows,
      cwd,
      env: variables,
      ...(!platform.trackTree && { encoding: null }),
    });
    // While the parent holds the device, the end of the program is no hang-up, at which Node would drop unread output.
    const held = orElse(undefined, () => openSync(pty.ptsName as string, constants.O_RDWR | constants.O_NOCTTY));
    this.#current = { pty, held };
    if (!echo) this.#stty("-echo");
    this.device.retain();
    pty.onData((data) => this.#output.write(data) || this.#holdBack(pty));
    const exited = deferred<Exit>();
    const tree = platform.trackTree?.(pty.pid, () => void sendSignal(pty.pid, "SIGKILL"));
    let killedWith: string | undefined;
    const kill = (signal: NodeJS.Signals): void => {
      if (!child.reaped) killedWith ??= signal;
      tree?.kill(!child.reaped);
    };
    // node-pty reaps at once, but tells of it only when the output has ended.
    const child = {
      pid: pty.pid,
      exited: exited.promise,
      keepAlive: ignore,
      ...(tree && { tree, kill }),
      get reaped(): boolean {
        return ended || !sendSignal(pty.pid, 0);
      },
    };
    let ended = false;
    pty.onExit(({ exitCode: code, signal }) => {
      ended = true;
      if (held !== undefined) closeSync(held);
      if (tree) orElse(undefined, () => closeConsole(pty));
      this.#current = undefined;
      this.device.release();
      const killer = killedWith ?? (signal ? signalName(signal) : undefined);
      exited.resolve({ status: killer ? killedBy(killer) : { kind: "exited", code } });
    });
    return child;
  }

  /** Makes the program wait for a slow reader. node-pty drops what is unread soon after the exit, so that ends the wait. */
  async #holdBack(pty: Pty): Promise<void> {
    pty.pause();
    while (this.#open && this.#output.writableNeedDrain && sendSignal(pty.pid, 0)) await sleep(5);
    pty.resume();
  }

  #stty(argument: string): string {
    const device = this.#current?.pty.ptsName;
    const args = [process.platform === "linux" ? "-F" : "-f", device as string, argument];
    return device
      ? String(childProcess().spawnSync("/bin/stty", args, { stdio: ["ignore", "pipe", "ignore"] }).stdout)
      : "";
  }

  controller(): FileDescriptor {
    const virtual: Virtual = {
      reader: (listener) => streamReader(this.#output, listener, () => this.#output.destroy()),
      writer: () => ({ write: (keys) => this.#type(keys), keepAlive: ignore, close: ignore }),
    };
    return new FileDescriptor(-2, ignore, { virtual });
  }

  /** On Unix, node-pty's own `write` blocks the thread when the terminal is full. */
  async #type(keys: Uint8Array): Promise<boolean> {
    for (let offset = 0; offset < keys.length && this.#open; ) {
      const { pty, held } = this.#current ?? {};
      // Deno's `fs` does not know a descriptor that an addon has opened.
      if (pty && (held === undefined || process.versions.deno)) {
        pty.write(keys);
        break;
      }
      const count = pty ? orElse(0, () => writeSync(pty.fd as number, keys, offset)) : 0;
      offset += count;
      if (count === 0) await sleep(2);
    }
    return this.#open;
  }

  resize(cols: number, rows: number): void {
    this.#options = { ...this.#options, cols, rows };
    orElse(undefined, () => this.#current?.pty.resize(cols, rows));
  }

  inputModes(): InputModes | undefined {
    const modes = this.#stty("-a").split(/\s+/);
    return modes.length > 1 ? { editsLines: modes.includes("icanon"), echoes: modes.includes("echo") } : undefined;
  }

  /** The one program hears of its keys from the terminal itself. */
  sendsSignals(): boolean {
    return false;
  }

  close(): void {
    this.#open = false;
  }
}
