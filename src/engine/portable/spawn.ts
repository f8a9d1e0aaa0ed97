import type * as ChildProcess from "node:child_process";
import { closeSync, openSync } from "node:fs";
import { devNull } from "node:os";
import type { Duplex } from "node:stream";
import { setActive } from "../../base/active-resources.js";
import { orElse } from "../../base/errors.js";
import { deferred } from "../../base/promise.js";
import { killedBy } from "../../result/status.js";
import { childProcess } from "../child-process.js";
import type { Child, Exit, SpawnRequest } from "../engine.js";
import { type FileDescriptor, NULL_DEVICE } from "../file-descriptor.js";
import { platform } from "../platform/current.js";
import { StartFailure } from "../start-failure.js";
import { keepStreamAlive } from "../streams.js";
import { RelayPipe } from "./relay.js";

type Stdio = number | "ignore" | "pipe" | Duplex;

export function spawnChild(request: SpawnRequest): Child {
  // libuv has an assertion that is off by one, and would abort the script.
  if (process.platform === "win32" && JSON.stringify([request.argv, request.env]).includes("\u{10ffff}")) {
    throw new StartFailure("EINVAL", "Node cannot pass the character U+10FFFF on Windows. Pass it with .input()", 126);
  }
  const subprocess = start(request);
  const { promise, resolve, reject } = deferred<Exit>();
  const { pid } = subprocess;
  const tree = pid === undefined ? undefined : platform.trackTree?.(pid, () => subprocess.kill());
  if (!request.parentDeathSignal) tree?.detach();
  let killedWith: NodeJS.Signals | undefined;
  const kill = (signal: NodeJS.Signals): void => {
    if (!child.reaped) killedWith ??= signal;
    tree?.kill(!child.reaped);
  };
  const breakPipe = (): unknown => (tree ? kill("SIGPIPE") : subprocess.kill("SIGPIPE"));
  const finishers =
    pid === undefined ? [] : [...request.fds].flatMap(([fd, end]) => attach(subprocess, fd, end, breakPipe) ?? []);
  const child = {
    pid,
    exited: promise,
    reaped: pid === undefined,
    ...(tree && { tree, kill, detach: () => tree.detach() }),
    keepAlive(on: boolean): void {
      // Deno throws for a child that has exited, even before it has told of that.
      for (const handle of [subprocess, ...(subprocess.stdio ?? [])])
        if (handle) orElse(undefined, () => keepStreamAlive(handle, on));
      setActive(child, "ProcessWrap", on && !child.reaped);
    },
  };
  setActive(child, "ProcessWrap", !child.reaped);
  subprocess.on("error", (error) => child.reaped && reject(error));
  subprocess.on("exit", (code, signal) => {
    child.reaped = true;
    setActive(child, "ProcessWrap", false);
    const cpu = tree?.cpu();
    Promise.all(finishers.map((finish) => finish())).then((unread) => {
      // Without SIGPIPE, a program that meets a closed pipe fails in a way of its own.
      const killer = killedWith ?? (code !== 0 && unread.includes(true) ? "SIGPIPE" : signal);
      resolve({ status: killer ? killedBy(killer) : { kind: "exited", code: code ?? 0 }, ...(cpu && { cpu }) });
    }, reject);
  });
  return child;
}

/** Tells a pipe that the parent looks after of a child that uses it. Gives what to call when the child has exited. */
function attach(
  subprocess: ChildProcess.ChildProcess,
  fd: number,
  end: FileDescriptor,
  breakPipe: () => void,
): (() => unknown) | undefined {
  const relay = end.traits.virtual;
  if (!(relay instanceof RelayPipe)) return end.traits.attach?.(breakPipe).finish;
  const socket = (subprocess.stdio[fd] ?? undefined) as Duplex | undefined;
  return end === relay.write && socket ? relay.addProducer(socket, breakPipe) : relay.addConsumer(socket);
}

function start({ file, argv, verbatim, env, cwd, fds, newSession, user }: SpawnRequest): ChildProcess.ChildProcess {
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
      argv0: verbatim ? `"${file}"` : argv[0],
      env: env ?? process.env,
      cwd,
      stdio,
      // On Windows the job does the work of a group, and a detached program would lose its console.
      detached: newSession && !platform.trackTree,
      windowsVerbatimArguments: verbatim,
      windowsHide: platform.needsHiding?.(file),
      ...(user && platform.userIds(user)),
    };
    return childProcess().spawn(file, argv.slice(1), options);
  } finally {
    for (const fd of nulls) closeSync(fd);
  }
}
