// What has changed: for skipping a job that is up to date, and for watching. Both compare snapshots of a job's globs.
export { maySkip, UnchangedWork } from "./unchanged-work.js";
export { Watcher } from "./watcher.js";
