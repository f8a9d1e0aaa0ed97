import { cmd } from "pipewright";
import { arbFiles, assertEquivalent } from "pipewright/testing";
import { expect, test } from "vitest";
import { FALSE_LAWS } from "../support/false-laws.js";
import { rejection, runs } from "../support/fixtures.js";

const bash = (text) => cmd("bash", "--norc", "-c", text);

test.each(FALSE_LAWS)("a law that forgets %s is caught, with a short case", async (_, left, right, ...[hasFiles]) => {
  const options = { seed: runs(1).seed, files: hasFiles === true ? arbFiles() : undefined };
  const { message } = await rejection(assertEquivalent(bash(left), bash(right), options));
  expect(message).toMatch(/^The pipelines are not equivalent.*\n {2}input: [\s\S]{1,90}\n {2}bash/);
});
