export { runOutputs } from "./outputs.js";
export { withValues } from "./values.js";
