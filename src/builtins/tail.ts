import { fstatSync, readSync } from "node:fs";
import { ignore } from "../base/promise.js";
import { show } from "../base/show.js";
import { KiB } from "../base/units.js";
import { Unsupported } from "./support/errors.js";
import type { Excerpt } from "./support/excerpts.js";
import { advance, EXCERPT_OPTIONS, excerptOf, keepLast, modernised, titleWriter } from "./support/excerpts.js";
import type { Builtin, Input, Io } from "./support/io.js";
import { Options } from "./support/options.js";

const FOLLOW_INTERVAL = 100;
const BLOCK = 64 * KiB;

export const tail: Builtin = (args) => {
  if (/^\+\d/.test(args[0] ?? "")) throw new Unsupported(`the option ${show(args[0])}`);
  const options = new Options(modernised(args), { ...EXCERPT_OPTIONS, follow: "-f --follow" });
  const excerpt = excerptOf(options);
  const follows = options.has("follow");
  if (follows && options.operands.length > 1) throw new Unsupported('the option "-f" with several files');
  return async (io) => {
    if (excerpt.count === 0 && excerpt.sign !== "+" && !follows) return;
    const writeTitle = titleWriter(io, options);
    await io.eachInput(options.operands, async (input, name) => {
      await writeTitle(name);
      // The files of /proc claim to be empty.
      const { file } = input;
      if (file !== undefined && excerpt.sign !== "+" && (follows || input.stats?.size))
        return copyFrom(io, file, await startOfEnd(io, file, excerpt), follows);
      if (excerpt.sign === "+") await skipStart(io, input, excerpt);
      else for (const chunk of await keepLast(input, excerpt, ignore)) await io.write(chunk);
      while (follows && input.stats?.isFile())
        await io.sleep(FOLLOW_INTERVAL).then(() => skipStart(io, input, { ...excerpt, count: 0 }));
    });
  };
};

async function skipStart(io: Io, input: Input, { count, end }: Excerpt): Promise<void> {
  let left = Math.max(0, count - 1);
  for (let chunk = await input.read(); chunk; chunk = await input.read()) {
    const { length, counted } = advance(chunk, left, end);
    left -= counted;
    await io.write(chunk.subarray(length));
  }
}

function readAt(file: number, position: number, length: number): Buffer {
  const buffer = Buffer.allocUnsafe(length);
  return buffer.subarray(0, readSync(file, buffer, 0, length, position));
}

/** Where the last lines or bytes of a file begin. It is read from its end. */
async function startOfEnd(io: Io, file: number, { count, end }: Excerpt): Promise<number> {
  const { size } = fstatSync(file);
  if (end === undefined || count === 0) return Math.max(0, size - count);
  // The last byte belongs to the last line, whether or not it ends it.
  for (let left = count, to = size - 1; to > 0; to -= BLOCK) {
    await io.pause();
    const from = Math.max(0, to - BLOCK);
    const block = readAt(file, from, to - from);
    for (let at = block.length - 1; at >= 0; at--) if (block[at] === end && --left === 0) return from + at + 1;
  }
  return 0;
}

async function copyFrom(io: Io, file: number, start: number, follows: boolean): Promise<void> {
  for (let position = start; ; ) {
    const chunk = readAt(file, position, BLOCK);
    position += chunk.length;
    if (chunk.length > 0) await io.write(chunk);
    else if (!follows) return;
    else if (fstatSync(file).size >= position) await io.sleep(FOLLOW_INTERVAL);
    else position = await io.say("file truncated").then(() => 0);
  }
}
