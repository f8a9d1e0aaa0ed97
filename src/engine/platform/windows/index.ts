export { kernel32 } from "../../ffi/windows.js";
export { throughCmd } from "./batch-file.js";
export { needsHiding } from "./console.js";
export { trackTree } from "./job.js";
export { behindShim, findInterpreter, windowsVariable, withLeadingArgs } from "./shim.js";
