import type { Arbitrary } from "fast-check";
import { refuse } from "../base/options.js";
import { pipeline } from "../builder/commands.js";
import { descriptionOf } from "../builder/description.js";
import type { Pipeline } from "../builder/pipeline.js";
import { requireFastCheck } from "./peer.js";

const SHELL_CHARACTERS = [..." \t\n\r'\"\\$`*?[]{}()<>|&;#~!=%-/.,:"];
const NOTORIOUS = [
  "",
  "-",
  "--",
  "-n",
  "*",
  "~",
  "$HOME",
  "$(id)",
  "`id`",
  "a b",
  "'",
  "\\",
  "%s",
  "if",
  "A=1",
  "{a,b}",
  "2>&1",
];

/** Any string that can be an argument, with a leaning towards those that shells and option parsers mishandle. */
export function arbArg(): Arbitrary<string> {
  const fc = requireFastCheck();
  const anyCharacter = fc
    .string({ unit: "binary", minLength: 1, maxLength: 1 })
    .filter((character) => character !== "\0");
  const unit = fc.oneof(fc.constantFrom(..."abcXYZ019"), fc.constantFrom(...SHELL_CHARACTERS), anyCharacter);
  return fc.oneof(
    { weight: 4, arbitrary: fc.string({ unit }) },
    { weight: 1, arbitrary: fc.constantFrom(...NOTORIOUS) },
  );
}

/** Lists of {@link arbArg}, the empty one included. */
export function arbArgv(): Arbitrary<string[]> {
  const fc = requireFastCheck();
  return fc.array(arbArg());
}

/** Any bytes. Most are short, and some are longer than a pipe's buffer. */
export function arbBytes(): Arbitrary<Uint8Array> {
  const fc = requireFastCheck();
  const short = fc.uint8Array({ maxLength: 256, size: "max" });
  const long = fc
    .tuple(fc.uint8Array({ minLength: 1, maxLength: 61, size: "max" }), fc.integer({ min: 0, max: 200_000 }))
    .map(([seed, length]) => new Uint8Array(length).map((_, index) => seed[index % seed.length] as number));
  return fc.oneof({ withCrossShrink: true }, { weight: 9, arbitrary: short }, { weight: 1, arbitrary: long });
}

/** Text made of whole lines, each ending in a newline. Lines often repeat, so that sorting and counting have work to do. */
export function arbLines(): Arbitrary<string> {
  const fc = requireFastCheck();
  const line = fc.oneof(
    { withCrossShrink: true },
    fc.constantFrom("a", "b", "c", "A", "", "1", "10", "2", "a b"),
    fc.string(),
    fc.string({ unit: "grapheme" }),
  );
  return fc.array(line).map((lines) => lines.map((each) => `${each}\n`).join(""));
}

/** Bytes in several pieces, to be written one after another. */
export function arbChunks(): Arbitrary<Uint8Array[]> {
  const fc = requireFastCheck();
  return fc.array(fc.uint8Array({ maxLength: 64, size: "max" }));
}

/** Pipes of one to five of `stages`, in any order and with repeats. They shrink towards fewer and earlier stages. */
export function arbPipeline(stages: readonly Pipeline[]): Arbitrary<Pipeline> {
  const fc = requireFastCheck();
  if (!Array.isArray(stages) || stages.length === 0 || !stages.every(descriptionOf)) {
    refuse("arbPipeline()", stages, 'an array of pipelines, such as [cmd("sort"), cmd("uniq")]');
  }
  return fc.array(fc.constantFrom(...stages), { minLength: 1, maxLength: 5 }).map((chosen) => pipeline(...chosen));
}
