import { pathToFileURL } from "node:url";
import { cmd, forked, secret } from "pipewright";
import { expect, test } from "vitest";
import { endings, failure, scratch } from "../support/fixtures.js";

const MODULE = `
  import { fstatSync } from "node:fs";
  import { createGzip } from "node:zlib";
  export default async function* (chunks) { for await (const chunk of chunks) yield String(chunk).toUpperCase(); }
  export function* facts(_, { args }) { console.error(args[1].key); yield [process.pid, fstatSync(1).isFIFO(), args[0].get(1), args[1].key].join(); }
  export function* endless() { for (;;) yield "y\\n"; }
  export const zip = () => createGzip();
  export function spin() { for (;;); }
  export function thrower() { throw new RangeError("too far"); }`;
const stage = (name, args) =>
  forked(pathToFileURL(scratch({ "stage.mjs": MODULE }).at("stage.mjs")), { export: name, args });

test("a forked function is a stage between real pipes", async () => {
  expect(await cmd("echo", "a").pipe(stage()).pipe(stage("zip")).pipe("gzip", "-d").text()).toBe("A");
  expect(await stage("endless").pipe("head", "-n1").text()).toBe("y");
});

test("it has a pid, its own stderr and a copy of its arguments", async () => {
  const { stdout, stages } = await stage("facts", [new Map([[1, "one"]]), { key: secret("token") }]);
  expect([stdout, stages[0].stderr]).toEqual([`${stages[0].pid},true,one,token`, "***\n"]);
});

test("an endless loop ends at a timeout", async () => {
  expect(endings(await stage("spin").timeout(300).nothrow())).toEqual(["SIGTERM"]);
});

test("what it throws comes back with its name, message and stack", async () => {
  const { cause, stage: blamed } = await failure(stage("thrower"));
  expect([blamed.status.kind, cause.name, cause.message]).toEqual(["threw", "RangeError", "too far"]);
  expect(cause.stack).toMatch(/at thrower .*stage\.mjs/);
});

test("a missing module or export, and arguments that cannot be cloned, are named", async () => {
  expect((await failure(forked("/no/such.js"))).message).toContain('the module "/no/such.js" was not found');
  expect((await failure(stage("other"))).message).toMatch(/has no function "other". It exports default, endless/);
  expect(() => stage("facts", [() => 1])).toThrow(/forked\(\) args: .*could not be cloned/);
});

test("a .ts module runs where Node can load one, and is explained where it cannot", async () => {
  const typed = forked(scratch({ "a.mts": 'export default (): string => "typed";' }).at("a.mts"));
  const outcome = await typed.text().catch((error) => error.message);
  expect(outcome).toMatch(process.features.typescript ? /^typed$/ : /Use Node 22.18 or later/);
});
