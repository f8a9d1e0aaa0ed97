// Is a shorter pipeline a safe replacement for a longer one? Usage: node property-test.js
import assert from "node:assert/strict";
import { test } from "node:test";
import { withDefaults } from "pipewright";
import { assertEquivalent, assertRoundTrip } from "pipewright/testing";

const { cmd } = withDefaults((p) => p.env({ LC_ALL: "C" }));
const options = { seed: 1, numRuns: 30 };

test("sort | uniq can be written sort -u", () =>
  assertEquivalent(cmd("sort").pipe("uniq"), cmd("sort", "-u"), options));

test("gzip loses nothing", () => assertRoundTrip(cmd("gzip"), cmd("gzip", "-d"), options));

test("uniq alone is not enough", async () => {
  const law = assertEquivalent(cmd("uniq"), cmd("sort", "-u"), options);
  await assert.rejects(law, /not equivalent/);
  await law.catch(({ message }) => console.log(message));
});
