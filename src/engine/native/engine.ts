import type { Engine } from "../engine.js";
import { PumpReader, PumpWriter } from "../pump.js";
import { F_GETFL, F_SETFL, type Libc, O_NONBLOCK } from "./libc.js";
import { pipeMaker } from "./pipes.js";
import { nativeIo } from "./raw-io.js";
import { watchChild } from "./reap.js";
import { spawner } from "./spawn.js";
import { openTerminal } from "./terminal.js";

/** The engine that calls libc: real pipes, `posix_spawn`, and a pidfd for each child. */
export function createNativeEngine(libc: Libc): Engine {
  const io = nativeIo(libc);
  const spawn = spawner(libc);
  return {
    lacks: () => undefined,
    pipe: pipeMaker(libc),
    spawn: (request) => watchChild(libc, io, spawn(request)),
    read: (end, listener) => new PumpReader(io, end, listener),
    write(end) {
      libc.fcntl(end.fd, F_SETFL, libc.fcntl(end.fd, F_GETFL, 0) | O_NONBLOCK);
      return new PumpWriter(io, end);
    },
    terminal: (options) => openTerminal(libc, options),
  };
}
