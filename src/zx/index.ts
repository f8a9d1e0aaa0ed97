/**
 * Bridges to zx 8, for moving a script over one pipeline at a time. Needs zx.
 *
 * @module pipewright/zx
 */

export { fromZx } from "./from-zx.js";
export { toZx } from "./to-zx.js";
