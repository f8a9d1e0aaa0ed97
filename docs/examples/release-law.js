// Does the new release script do what the old one did, whichever command fails?
// Usage: node release-law.js, or under Vitest with globals.
import assert from "node:assert/strict";
import fc from "fast-check";
import { cmd } from "pipewright";
import { assertEquivalent } from "pipewright/testing";

const test = globalThis.test ?? (await import("node:test")).test;

const release = (text) => cmd("bash", "-ec", text, "release");
const before = release('npm test; npm publish --tag "${1:-latest}"; git push --tags');

const options = {
  fakes: { npm() {}, git() {} },
  failures: true,
  args: fc.constantFrom([], ["next"]),
  numRuns: 4,
  seed: 1,
};

test("naming the tag changes nothing", () =>
  assertEquivalent(before, release('tag=${1:-latest}; npm test; npm publish --tag "$tag"; git push --tags'), options));

test("joining two lines with && would push after a failed test", async () => {
  const after = release('npm test && npm publish --tag "${1:-latest}"; git push --tags');
  await assert.rejects(assertEquivalent(before, after, options), /call 1 failing \(npm test\)/);
});
