// What a bundle gets. This file runs in a project where koffi has been removed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { engineInfo, mapLines } from "pipewright";
import { cat, echo, FAMILY, isAlive, node } from "./support.js";

test("without koffi, pipes still work", async () => {
  assert.equal(engineInfo().name, "portable");
  assert.equal(
    await echo("a")
      .pipe(cat)
      .pipe(mapLines((line) => line + line))
      .text(),
    "aa",
  );
});

test("without koffi, a stop still ends the stage itself", async () => {
  const lines = node(FAMILY).jsonLines();
  const {
    value: [stage, grandchild],
  } = await lines.next();
  await lines.return();
  assert(!isAlive(stage));
  if (isAlive(grandchild)) process.kill(grandchild);
});
