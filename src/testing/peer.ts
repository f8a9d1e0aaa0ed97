import type * as FastCheck from "fast-check";
import { codeOf } from "../base/errno.js";

/** fast-check is an optional peer, loaded at first use so that fakes work without it. */
export function requireFastCheck(): typeof FastCheck {
  try {
    return require("fast-check");
  } catch (error) {
    if (!codeOf(error)?.endsWith("MODULE_NOT_FOUND")) throw error;
    throw new Error("Arbitraries and laws need fast-check. Install it: npm install --save-dev fast-check@4");
  }
}

/** fast-check has one copy for `require` and one for `import`. This gives the one that `configureGlobal` has set up. */
export async function importFastCheck(): Promise<typeof FastCheck> {
  const required = requireFastCheck();
  if (Object.keys(required.readConfigureGlobal()).length > 0) return required;
  // Jest has no `import()` by default.
  return import("fast-check").catch(() => required);
}
