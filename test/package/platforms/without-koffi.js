// What a bundle gets. This file runs in a project where koffi has been removed.
import assert from "node:assert/strict";
import { test } from "node:test";
import { cmd, engineInfo, mapLines } from "pipewright";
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

test("without koffi, built-ins and the synchronous verbs still work", async () => {
  const counted = cmd("seq", 50_000).pipe(cat).pipe("wc", "-l").builtins("prefer");
  assert.deepEqual([await counted.text(), counted.textSync()], ["50000", "50000"]);
});
