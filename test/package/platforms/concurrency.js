import assert from "node:assert/strict";
import { writeFileSync, writeSync } from "node:fs";
import { stat } from "node:fs/promises";
import { test } from "node:test";
import { cmd, osPipe, withDefaults } from "pipewright";
import { translate } from "pipewright/translate";
import { cat, NODE } from "./support.js";

const { sh } = withDefaults((p) => p.builtins("prefer").timeout("2m"));
const many = (make) => Array.from({ length: 64 }, make);

test("built-ins that share a pipe's end do not hold each other up", async () => {
  const outputs = await Promise.all(many(() => sh`(sleep 0.2 && echo a) | (echo head && cat)`.text()));
  assert.deepEqual([...new Set(outputs)], ["head\na"]);
});

test("bulk passes between built-ins that share both ends", async () => {
  const counts = await Promise.all([1, 2, 3, 4, 5].map(() => sh`(seq 50000 && seq 50000) | (true && wc -l)`.text()));
  assert.deepEqual([...new Set(counts)], ["100000"]);
});

test("with 64 readers waiting, files can be used, a stop ends them, and no byte is taken", async () => {
  const pipe = osPipe();
  const readers = many(() => sh`cat`.stdin({ fd: pipe.readFd }).start());
  for (let turn = 0; turn < 20; turn++) await stat(".");
  await Promise.all(readers.map((reader) => reader.stop()));
  writeSync(pipe.writeFd, "first");
  pipe.closeWrite();
  assert.equal(await cat.stdin({ fd: pipe.readFd }).text(), "first");
  pipe.close();
});

test("a translated script runs many loops at once", async () => {
  const loop = 'while read l; do echo "$l."; done';
  const { code } = await translate(`for i in 1 2 3 4 5; do (sleep 0.1; echo x) | ${loop} & done; wait
    (sleep 0.1; echo y) | ${Array(5).fill(loop).join(" | ")}
    { printf '%99999s\\n' z; echo; } | { read a; read b; echo "$a"; }`);
  writeFileSync("loops.mjs", code);
  assert.equal(await cmd(NODE, "loops.mjs").timeout("2m").text(), `${"x.\n".repeat(5)}y.....\nz`);
});
