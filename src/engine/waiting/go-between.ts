// The last resort for a descriptor on which a call may block: a small process makes the call, and can be killed.
import type { ChildProcess } from "node:child_process";
import { deferred, ignore } from "../../base/promise.js";
import { childProcess } from "../child-process.js";
import type { FileDescriptor } from "../file-descriptor.js";
import type { Writer } from "../handles.js";
import { AGAIN } from "../pump.js";

const READ_ONCE = `const bytes = Buffer.alloc(+process.argv[1]); let count = 0;
  try { count = fs.readSync(0, bytes); } catch (error) { if (error.code !== "EOF") throw error; }
  process.stdout.write(bytes.subarray(0, count));`;

const PROGRAMS =
  process.platform === "win32"
    ? {
        read: (size: number) => [process.execPath, "-e", READ_ONCE, String(size)],
        write: [process.execPath, "-e", "fs.writeFileSync(1, fs.readFileSync(0))"],
      }
    : { read: (size: number) => ["/bin/dd", `bs=${size}`, "count=1"], write: ["/bin/cat"] };

function start([file, ...args]: readonly string[], stdio: (number | "pipe")[]): ChildProcess {
  return childProcess().spawn(file as string, args, { stdio: [...stdio, "ignore"], env: {}, windowsHide: true });
}

/** Reads that never wait. Each gives a count, 0 at the end, or `AGAIN`. */
export interface Probe {
  read(into: Buffer): number;
  close(): void;
}

export function probeThroughProcess(fd: number): Probe {
  let reader: ChildProcess | undefined;
  let outcome: { readonly bytes: Buffer } | { readonly error: unknown } | undefined;
  const begin = (size: number): ChildProcess => {
    const [child, chunks] = [start(PROGRAMS.read(size), [fd, "pipe"]), [] as Buffer[]];
    child.stdout?.on("data", (chunk) => chunks.push(chunk));
    child.on("error", (error) => (outcome ??= { error }));
    return child.on("close", (code) => {
      const failure = Object.assign(new Error("the descriptor could not be read"), { code: "EIO" });
      outcome ??= code === 0 ? { bytes: Buffer.concat(chunks) } : { error: failure };
    });
  };
  return {
    read(into) {
      reader ??= begin(into.length);
      const done = outcome;
      if (!done) return AGAIN;
      reader = outcome = undefined;
      if ("error" in done) throw done.error;
      return done.bytes.copy(into);
    },
    close: () => void reader?.kill("SIGKILL"),
  };
}

/** Takes over `end`. */
export function writerThroughProcess(end: FileDescriptor): Writer {
  let child: ChildProcess | undefined;
  let isOpen = true;
  return {
    write(chunk) {
      if (!isOpen) return false;
      const { promise, resolve, reject } = deferred<boolean>();
      child = start(PROGRAMS.write, ["pipe", end.fd]);
      child.on("error", reject).on("close", (code) => resolve(code === 0));
      child.stdin?.on("error", ignore).end(chunk);
      return promise;
    },
    keepAlive: ignore,
    close() {
      if (isOpen) end.release();
      isOpen = false;
      child?.kill("SIGKILL");
    },
  };
}
