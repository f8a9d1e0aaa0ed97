import { messageOf, show } from "../base/show.js";
import type { Engine } from "./engine.js";
import { koffiRuledOut } from "./ffi/koffi.js";
import { portable } from "./load-portable.js";
import { createNativeEngine } from "./native/engine.js";
import { loadSystem } from "./native/system.js";
import { fillStandardDescriptors } from "./parent/standard-descriptors.js";

/** Which engine runs pipelines, and why. */
export interface EngineInfo {
  /** `"native"` calls libc; `"portable"` uses `node:child_process`. */
  readonly name: "native" | "portable";
  /** Why it was chosen. */
  readonly reason: string;
}

/** The native engine, or why there is none. */
let native: Engine | string | undefined;

function probeNative(): Engine | string {
  const ruledOut = koffiRuledOut();
  if (ruledOut) return ruledOut;
  if (process.platform !== "linux") return `the platform is ${process.platform}`;
  if (process.arch !== "x64" && process.arch !== "arm64") return `the processor is ${process.arch}`;
  try {
    return createNativeEngine(loadSystem());
  } catch (error) {
    return `libc cannot be used through koffi: ${messageOf(error).split("\n", 1)[0]}`;
  }
}

function choose(): EngineInfo & { readonly engine: Engine } {
  fillStandardDescriptors();
  const forced = process.env.PIPEWRIGHT_ENGINE;
  if (forced === "portable")
    return { engine: portable().portableEngine, name: forced, reason: "PIPEWRIGHT_ENGINE=portable" };
  if (forced && forced !== "native") {
    throw new TypeError(`PIPEWRIGHT_ENGINE is ${show(forced)}. Set it to "native" or "portable", or unset it.`);
  }
  native ??= probeNative();
  if (typeof native !== "string") {
    return {
      engine: native,
      name: "native",
      reason: forced ? "PIPEWRIGHT_ENGINE=native" : "Linux with koffi and pidfd",
    };
  }
  if (forced) throw new Error(`PIPEWRIGHT_ENGINE=native, but ${native}. Unset it to use the portable engine.`);
  return { engine: portable().portableEngine, name: "portable", reason: native };
}

export function currentEngine(): Engine {
  return choose().engine;
}

/**
 * Which engine the next run will use, and why. Set `PIPEWRIGHT_ENGINE` to force one.
 *
 * Deno's FFI is not used, because `--allow-ffi` would lift all of its permissions. Under Bun and Deno, processes are
 * started and waited for through `node:child_process`, since neither FFI can put a descriptor on the event loop as the
 * native engine needs.
 *
 * The script never waits for a pipe in a thread of Node's pool. Where it shares a pipe with a child and koffi cannot
 * ask whether that is ready, a small `dd`, `cat` or Node process waits in its place. Off Linux, a FIFO is opened by a
 * fixed line of `/bin/sh`, to which the path is only an argument.
 */
export function engineInfo(): EngineInfo {
  const { name, reason } = choose();
  return { name, reason };
}
