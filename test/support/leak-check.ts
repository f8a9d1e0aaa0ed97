// Every test is also a test that nothing is left behind.
import { cmd } from "pipewright";
import { afterAll, afterEach, beforeAll, beforeEach, expect, vi } from "vitest";
import { children, descriptors } from "./processes.js";

const census = () => ({
  descriptors: descriptors().length,
  children: children().map(({ pid }) => pid),
  signalListeners: process.listenerCount("SIGTERM"),
});

let before: ReturnType<typeof census>;

// Node and the portable engine each open a few descriptors for good at their first spawn.
beforeAll(async () => {
  await cmd("true").stderr("inherit").start().wait();
  await import("node:child_process").then(({ spawn }) => new Promise((done) => spawn("true").on("close", done)));
});

/** The library's warnings that the test has not asked for with `collectWarnings`. */
const strayWarnings = [];
const noteWarning = (warning) => warning.name === "PipewrightWarning" && strayWarnings.push(warning.message);
process.on("warning", noteWarning);
afterAll(() => void process.off("warning", noteWarning));

beforeEach(() => {
  before = census();
});

afterEach(async () => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  // A file read that was under way on the thread pool lets go of its descriptor a moment later.
  await vi.waitFor(() => expect(census()).toEqual(before), { interval: 5, timeout: 2000 });
  expect(strayWarnings.splice(0)).toEqual([]);
});
