// The part that is loaded for `parallel`, `tasks` and services.
export { changes } from "./batch.js";
export { JobGraph } from "./job-graph.js";
export { JobList } from "./job-list.js";
export { readJobs, toNames } from "./read-jobs.js";
export { runJobs, runTaskGraph, useService } from "./run-jobs.js";
