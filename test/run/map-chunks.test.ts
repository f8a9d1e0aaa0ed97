import { setImmediate } from "node:timers/promises";
import { cmd, mapChunks } from "pipewright";
import { expect, test } from "vitest";
import { endings, failure, NATIVE } from "../support/fixtures.js";

const numbers = cmd("seq", 1_000_000);

test("a lent chunk stays intact while its function waits, and while a slow reader takes it", async () => {
  const slowly = mapChunks(async (chunk) => {
    const before = Buffer.from(chunk);
    for (let turn = 0; turn < 3; turn++) await setImmediate();
    return chunk.equals(before) ? chunk : "changed";
  });
  const expected = await numbers.pipe("cksum").text();
  expect(await numbers.pipe(slowly).pipe("dd", "bs=512", "status=none").pipe("cksum").text()).toBe(expected);
  expect(await numbers.pipe(mapChunks((chunk) => chunk)).text()).toBe(await numbers.text());
});

// The portable engine reads through Node's streams, which make a buffer for each chunk.
test.runIf(NATIVE)("chunks share a few buffers", async () => {
  const buffers = new Set();
  await cmd("head", "-c", 50e6, "/dev/zero").pipe(mapChunks((chunk) => void buffers.add(chunk.buffer)));
  expect(buffers.size).toBeLessThanOrEqual(3);
});

test("a function may change its chunk, or give text", async () => {
  const stage = mapChunks((chunk) => chunk.fill("x", 0, 1));
  expect(
    await cmd("echo", "ab")
      .pipe(stage)
      .pipe(mapChunks((chunk) => `<${chunk}`))
      .text(),
  ).toBe("<xb");
});

test("it ends when its reader leaves, and fails with a result that cannot be written", async () => {
  expect(
    endings(
      await cmd("yes")
        .pipe(mapChunks((chunk) => chunk))
        .pipe("head", "-n1"),
    ),
  ).toEqual(["SIGPIPE", "SIGPIPE", 0]);
  expect((await failure(cmd("echo").pipe(mapChunks(() => 7)))).message).toContain("returned 7. Return bytes");
});
