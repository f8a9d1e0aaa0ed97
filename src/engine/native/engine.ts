import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import type { BlockingEngine, Child, Engine, SpawnRequest } from "../engine.js";
import { O_NONBLOCK } from "../ffi/linux.js";
import { F_SETFL } from "../ffi/posix.js";
import type { FileDescriptor } from "../file-descriptor.js";
import { portable } from "../load-portable.js";
import type { RawIo } from "../pump.js";
import { PumpReader, PumpWriter } from "../pump.js";
import { parentState } from "./parent.js";
import { signalOnParentDeath } from "./parent-death.js";
import { pipeMaker } from "./pipes.js";
import { pollSet } from "./poll-set.js";
import { nativeIo } from "./raw-io.js";
import { reapOrphan, watchChild } from "./reap.js";
import { replaceProcess, spawner } from "./spawn.js";
import type { System } from "./system.js";
import { openTerminal } from "./terminal.js";

/** The engine that calls libc: real pipes, `posix_spawn`, and a pidfd for each child. */
export function createNativeEngine(libc: System): Engine {
  const [io, spawn] = [nativeIo(libc), spawner(libc)];
  const blocking = lazy((): BlockingEngine => {
    const { watch, turn } = pollSet(libc);
    const engine = engineWith(libc, { ...io, watch }, spawn);
    // No timer fires there, so a pipe is watched from the start.
    return { ...engine, read: (end, listener) => engine.read(end, { ...listener, unhurried: false }), turn };
  });
  return { ...engineWith(libc, io, spawn), blocking: () => (libc.isStableThread ? blocking() : undefined) };
}

function engineWith(libc: System, io: RawIo, spawn: (request: SpawnRequest) => number): Engine {
  const nonBlocking = (end: FileDescriptor): FileDescriptor => {
    libc.fcntl(end.fd, F_SETFL, O_NONBLOCK);
    return end;
  };
  return {
    lacks: () => undefined,
    fallsBackToShell: false,
    signalsOnParentDeath: true,
    pipe: pipeMaker(libc),
    // posix_spawn cannot change the user.
    spawn: (request) => (request.user ? spawnAsUser(libc, request) : watchChild(libc, io, spawn(request), request)),
    replaceProcess: (request) => replaceProcess(libc, request),
    read: (end, listener) => new PumpReader(io, nonBlocking(end), listener),
    write: (end) => new PumpWriter(io, nonBlocking(end)),
    terminal: (options) => openTerminal(libc, options),
    reapOrphan: (pid) => reapOrphan(libc, pid),
    ...parentState(libc),
  };
}

function spawnAsUser(libc: System, request: SpawnRequest): Child {
  const child = portable().spawnChild(request);
  const detach = child.pid === undefined ? ignore : signalOnParentDeath(libc, child.pid, request);
  void child.exited.then(detach, detach);
  return Object.assign(child, { detach });
}
