import fc from "fast-check";
import { expect, test } from "vitest";
import { ByteQueue } from "../../src/io/byte-queue.js";
import { runs } from "../support/fixtures.js";

test("bytes come out as they went in, although the pusher's buffer and the queue's are used again", async () => {
  const steps = fc.array(fc.record({ push: fc.uint8Array({ minLength: 1 }), take: fc.nat(12) }), { size: "medium" });
  const holds = async (list) => {
    const queue = new ByteQueue();
    const taken = [];
    for (const { push, take } of list) {
      const lent = Buffer.from(push);
      queue.push(lent);
      lent.fill(0);
      if (take > 0) taken.push(await queue.take(take));
    }
    queue.end();
    for (let bytes = await queue.take(5); bytes; bytes = await queue.take(5)) taken.push(bytes);
    expect(Buffer.concat(taken)).toEqual(Buffer.concat(list.map(({ push }) => push)));
  };
  await fc.assert(fc.asyncProperty(steps, holds), runs(300));
});

test("a full queue holds its pusher up until there is room, or until it ends", async () => {
  const queue = new ByteQueue();
  expect(queue.push(Buffer.alloc(1))).toBeUndefined();
  const events = [];
  const room = queue.push(Buffer.alloc(2 ** 20)).then(() => events.push("room"));
  await queue.take(1);
  events.push("took a little");
  await queue.take(2 ** 20);
  await room;
  expect(events).toEqual(["took a little", "room"]);

  const blocked = queue.push(Buffer.alloc(2 ** 20));
  queue.end();
  await expect(blocked).resolves.toBeUndefined();
});
