export { deferJob, makeTempDir } from "../bodies/deferring.js";
export { changes } from "./batch.js";
export { JobGraph } from "./job-graph.js";
export { JobList } from "./job-list.js";
export { readJobs, toNames } from "./read-jobs.js";
export { runJobs, runTaskGraph, useService } from "./run-jobs.js";
export { runMain } from "./run-main.js";
export { runStep } from "./run-step.js";
