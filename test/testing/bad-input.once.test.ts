import fc from "fast-check";
import { cmd, forked, mapLines } from "pipewright";
import { arbPipeline, assertEquivalent, dryRun, eachFailure, withFakes } from "pipewright/testing";
import { expect, test } from "vitest";

const [cat, nothing] = [cmd("cat"), () => {}];
const throwing = () => {
  throw new Error("no settings");
};

const law = (options, side = cat) => assertEquivalent(side, side, { numRuns: 1, ...options });
const withFiles = (files) => law({ files: fc.constant(files) });
const HERE = new URL(".", import.meta.url);

test.each([
  ...[cat, [], ["cat"]].map((stages) => ["arbPipeline(): expected an array", () => arbPipeline(stages)]),
  ["an object with a function for each program", () => withFakes([], nothing)],
  ["withFakes() git: expected a function", () => withFakes({ git: "a" }, nothing)],
  ["calls: expected an array to fill", () => withFakes({}, nothing, { calls: {} })],
  ["noStdin: expected an array", () => withFakes({}, nothing, { noStdin: "git" })],
  ["the name of a program that has a fake", () => withFakes({}, nothing, { noStdin: ["git"] })],
  ["progress: expected true or false", () => withFakes({}, nothing, { progress: 1 })],
  ...["git", [" "], [1]].map((allow) => ["allow: expected names", () => dryRun(nothing, { allow })]),
  ["concurrency: expected a whole number", () => eachFailure({}, nothing, nothing, { concurrency: 0 })],
  ["a pipeline, or a function to use as a stage", () => law({}, "cat")],
  ["ignore has no files to leave out", () => law({ ignore: ["a"] })],
  ...[{ failures: true }, { noStdin: [] }, { allow: [] }, { order: false }].map((options) => [
    `${Object.keys(options)} is about the calls of fakes`,
    () => law(options),
  ]),
  ["would lead out of the scratch folder", () => law({ fakes: {} }, cat.cwd(".."))],
  ["a folder that exists", () => law({ project: "/missing" })],
  ...[".git", ["src"]].map((include) => ["include: expected an array", () => law({ project: { dir: HERE, include } })]),
  ["only: expected a path inside", () => law({ project: { dir: HERE, only: ["../support/host.ts"] } })],
  [
    "is in the real project",
    () => law({ project: HERE }, cat.pipe(mapLines(String)).pipe("sh", new URL(import.meta.url))),
  ],
  ...[mapLines(String), forked("a.js")].map((side) => [
    "has to begin with a program",
    () => law({ args: fc.constant(["a"]) }, side),
  ]),
  ["a record from path to content", () => withFiles(["a"])],
  ...["", "/a", "a/../b"].map((name) => ["files: expected a path inside", () => withFiles({ [name]: "" })]),
  ...["/etc", "../a", "b/../c"].map((link) => ['link "a": expected a path inside', () => withFiles({ a: { link } })]),
  ["lead outside the scratch folder are skipped", () => law({ args: fc.constant(["/a"]), maxSkipsPerRun: 1 })],
  ...["input", "files", "args", "env"].map((name) => [
    `${name}: expected a fast-check arbitrary`,
    () => assertEquivalent(cat, cat, { [name]: ["a"] }),
  ]),
  ["eachFailure() body: expected a function", () => eachFailure({ git() {} }, "body", nothing)],
  ["eachFailure() check: expected a function", () => eachFailure({ git() {} }, nothing, "check")],
  [/so none can be made to fail\.$/, () => eachFailure({ git() {} }, nothing, nothing)],
  ["so none can be made to fail. It threw: no settings", () => eachFailure({ git() {} }, throwing, nothing)],
])("%s", (message, act) => expect(async () => await act()).rejects.toThrow(message));
