export { throughCmd } from "./batch-file.js";
export { needsHiding } from "./console.js";
export { trackTree } from "./job.js";
export { kernel32 } from "./kernel32.js";
export { behindShim, findInterpreter, windowsVariable, withLeadingArgs } from "./shim.js";
