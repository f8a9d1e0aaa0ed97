export { Batch } from "./batch.js";
export { Progress } from "./progress.js";
