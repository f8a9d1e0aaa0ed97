import type * as FastCheck from "fast-check";
import { codeOf } from "../base/errno.js";
import { lazy } from "../base/lazy.js";

const load = lazy<typeof FastCheck>("fast-check");

function explainAbsence(error: unknown): never {
  if (!codeOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
  throw new Error("Arbitraries and laws need fast-check. Install it: npm install --save-dev fast-check@4");
}

/** fast-check is an optional peer, loaded at first use so that fakes work without it. */
export function requireFastCheck(): typeof FastCheck {
  try {
    return load();
  } catch (error) {
    return explainAbsence(error);
  }
}

/** The copy that the caller's own `import` gets, and so the one that `fc.configureGlobal` has set up. */
export function importFastCheck(): Promise<typeof FastCheck> {
  return import("fast-check").catch(explainAbsence);
}
