import { messageOf, show } from "../base/show.js";
import type { Engine } from "./engine.js";
import { koffiRuledOut } from "./koffi.js";
import { portable } from "./load-portable.js";
import { createNativeEngine } from "./native/engine.js";
import { loadLibc } from "./native/libc.js";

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
    return createNativeEngine(loadLibc());
  } catch (error) {
    return `libc cannot be used through koffi: ${messageOf(error).split("\n", 1)[0]}`;
  }
}

function choose(): EngineInfo & { readonly engine: Engine } {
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

/** Which engine the next run will use, and why. Set `PIPEWRIGHT_ENGINE` to force one. */
export function engineInfo(): EngineInfo {
  const { name, reason } = choose();
  return { name, reason };
}
