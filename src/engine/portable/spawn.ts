import type * as ChildProcess from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";
import type { Duplex } from "node:stream";
import { deferred } from "../../base/promise.js";
import { killedBy } from "../../result/status.js";
import { childProcess } from "../child-process.js";
import type { Child, Exit, SpawnRequest } from "../engine.js";
import { type FileDescriptor, NULL_DEVICE } from "../file-descriptor.js";
import { platform } from "../platform/current.js";
import { keepStreamAlive } from "../streams.js";
import { RelayPipe } from "./relay.js";

type Stdio = number | "ignore" | "pipe" | Duplex;

export function spawnChild(request: SpawnRequest): Child {
  const subprocess = start(request);
  const { promise, resolve, reject } = deferred<Exit>();
  let brokenPipe = false;
  const breakPipe = (): void => {
    if (process.platform !== "win32") subprocess.kill("SIGPIPE");
    else brokenPipe = subprocess.kill();
  };
  const relays =
    subprocess.pid === undefined
      ? []
      : [...request.fds].flatMap(([fd, end]) => {
          const relay = end.traits.virtual;
          if (!(relay instanceof RelayPipe)) return [];
          const socket = (subprocess.stdio[fd] ?? undefined) as Duplex | undefined;
          return [end === relay.write && socket ? relay.addProducer(socket, breakPipe) : relay.addConsumer(socket)];
        });
  const child = {
    pid: subprocess.pid,
    exited: promise,
    reaped: subprocess.pid === undefined,
    keepAlive(on: boolean): void {
      for (const handle of [subprocess, ...(subprocess.stdio ?? [])]) if (handle) keepStreamAlive(handle, on);
    },
  };
  subprocess.on("error", (error) => child.reaped && reject(error));
  subprocess.on("exit", (code, signal) => {
    child.reaped = true;
    const killer = brokenPipe ? "SIGPIPE" : signal;
    const exit: Exit = { status: killer ? killedBy(killer) : { kind: "exited", code: code ?? 0 } };
    Promise.all(relays.map((finish) => finish())).then(() => resolve(exit), reject);
  });
  return child;
}

function start({ file, argv, env, cwd, fds, newSession, user }: SpawnRequest): ChildProcess.ChildProcess {
  const nulls: number[] = [];
  const stdioOf = (fd: number, end: FileDescriptor | undefined): Stdio => {
    // "ignore" gives the null device only to the first three descriptors, and leaves the others closed.
    if (!end || (end === NULL_DEVICE && fd < 3)) return "ignore";
    if (end === NULL_DEVICE) return nulls[nulls.push(openSync(devNull, "r+")) - 1] as number;
    const relay = end.traits.virtual;
    return relay instanceof RelayPipe ? (end === relay.read && relay.handOver()) || "pipe" : end.fd;
  };
  try {
    const stdio = Array.from({ length: Math.max(...fds.keys()) + 1 }, (_, fd) => stdioOf(fd, fds.get(fd)));
    // Under Jest, `process.env` here is a copy that `child_process` does not see.
    const options = {
      argv0: argv[0],
      env: env ?? process.env,
      cwd,
      stdio,
      detached: newSession,
      windowsHide: true,
      ...(user && platform.userIds(user)),
    };
    return childProcess().spawn(file, argv.slice(1), options);
  } finally {
    for (const fd of nulls) closeSync(fd);
  }
}
