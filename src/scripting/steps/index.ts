export { deferJob, makeTempDir } from "../bodies/deferring.js";
export { runMain } from "./run-main.js";
export { runStep } from "./run-step.js";
