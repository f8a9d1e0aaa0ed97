export { Batch } from "./batch.js";
export { JobGraph, JobList } from "./job-sources.js";
export { runMain } from "./run-main.js";
export { runStep } from "./run-step.js";
