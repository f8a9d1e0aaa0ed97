import fc from "fast-check";
import { cmd } from "pipewright";
import { arbBytes, assertCommutes, assertEquivalent, assertIdempotent, assertRoundTrip } from "pipewright/testing";
import { expect, test } from "vitest";
import { bash, failure, rejection, scratch, script } from "../support/fixtures.js";

const quick = { seed: 7, numRuns: 15 };
const breach = async (law) => (await rejection(law)).message;

test("laws that hold pass, having run as often as asked", async () => {
  let started = 0;
  await assertEquivalent(cmd("sort").pipe("uniq"), cmd("sort", "-u").observe({ onStart: () => started++ }), quick);
  await assertRoundTrip(cmd("base64"), cmd("base64", "-d"), quick);
  await assertIdempotent(cmd("sort"), quick);
  await assertCommutes(cmd("sort"), cmd("grep", "-a", "a").accept(0, 1), quick);
  expect(started).toBe(15);
});

test("a real difference is shrunk to two lines, with a line that shows it in bash", async () => {
  const message = await breach(assertEquivalent(cmd("uniq"), cmd("sort", "-u"), { seed: 7 }));
  expect(JSON.parse(/input: (.*)/.exec(message)[1]).split("\n").length - 1).toBe(2);
  expect(message).toMatch(
    /not equivalent.*\n {2}uniq\n {4}gives ".*"\n {2}sort -u\n {4}gives ".*"\n {2}replay: \{ seed: 7, path: "[\d:]+" \}/s,
  );
  const { path } = scratch();
  const pasted = await bash(/in bash: (.*)/.exec(message)[1])
    .cwd(path)
    .env({ HOME: path })
    .nothrow();
  expect([pasted.exitCode, pasted.stages[0].stderr]).toEqual([1, ""]);
});

test("each law can be broken, and success counts as well as stdout", async () => {
  expect(await breach(assertRoundTrip(cmd("tr", "-d", "\\0"), cmd("cat"), { seed: 7, input: arbBytes() }))).toContain(
    'input: "\\u0000"',
  );
  expect(await breach(assertIdempotent(cmd("sed", "-n", "1!G;h;$p"), quick))).toContain("not idempotent");
  expect(await breach(assertCommutes(cmd("sort"), cmd("head", "-n1"), quick))).toContain("do not commute");
  expect(await breach(assertEquivalent(cmd("cat"), script("cat; exit 4"), quick))).toContain("fails with exit code 4");
});

test("a law is not satisfied by programs that are missing or hang", async () => {
  await failure(assertEquivalent(cmd("no-such-program"), cmd("no-such-program"), quick));
  const options = { ...quick, timeout: 30, input: fc.constant("") };
  expect(await breach(assertIdempotent(cmd("sleep", 600), options))).toContain("timed out after 30ms");
  expect(await breach(assertIdempotent(cmd("cat"), { runs: 3 }))).toContain('unknown option "runs"');
});

test("long outputs are shown from near where they differ", async () => {
  const [left, right] = ["", "; s/^500$/x/"].map((change) => cmd("seq", 1000).pipe("sed", `s/^0$//${change}`));
  const message = await breach(assertEquivalent(left, right, { ...quick, input: fc.constant("") }));
  expect(message).toMatch(/3893 bytes, from offset 1848 .*499\\n500.*3891 bytes, from offset 1848 .*499\\nx/s);
});
