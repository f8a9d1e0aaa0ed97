import type { Arbitrary } from "fast-check";
import { platform } from "../engine/platform/current.js";
import { requireFastCheck } from "./peer.js";

/** Each kind is picked as often as any other, so that a hundred texts hold all of them many times. */
const WORDS = [
  ["a", "b", "A", "B"],
  ["1", "2", "10", "01", "-1", "1.5"],
  [" ", "  "],
  ["\t"],
  ["\r"],
  ["\0", "\x1b", "\f"],
  ["é", "É", "ß", "e\u0301"],
  ["я", "日本", "😀", "\u00a0", "\ufeff"],
  ["\\", "\\n"],
  ["'", '"'],
  ["-n", "-", "--"],
  ["*", "%s", "$a", "#", ".", ",", ":", "&", "/"],
];

/** The longest is past a pipe's buffer, and past the longest argument that Linux takes. */
const LONG_LINES = [100, 5000, 140_000];

/**
 * Text as programs meet it: empty, or with tabs, CRLF, NUL, blank and long lines, repeats, other scripts, and often no
 * final newline. It shrinks towards a few short lines of plain letters.
 */
export function arbText(): Arbitrary<string> {
  const fc = requireFastCheck();
  const either = <Value>(...options: [number, Arbitrary<Value>][]): Arbitrary<Value> =>
    fc.oneof({ withCrossShrink: true }, ...options.map(([weight, arbitrary]) => ({ weight, arbitrary })));
  const longest = Math.max(...WORDS.map(({ length }) => length));
  const word = fc.tuple(fc.nat(WORDS.length - 1), fc.nat(longest * 4)).map(([kind, index]) => {
    const words = WORDS[kind] as string[];
    return words[index % words.length] as string;
  });
  const long = fc.constantFrom(...LONG_LINES).map((length) => "a".repeat(length));
  const line = either(
    [20, fc.constantFrom("a", "", "b", "A", "1", "2", "10", "a b")],
    [20, fc.array(word, { minLength: 1, maxLength: 4 }).map((words) => words.join(""))],
    [2, fc.string({ unit: "grapheme", maxLength: 4 })],
    [1, long],
  );
  const lines = fc.array(fc.tuple(line, fc.nat(9)), { maxLength: 14, size: "max" });
  const text = fc.tuple(lines, fc.nat(3)).map(([all, ending]) => {
    const whole = all.map(([each, end]) => each + (end === 9 ? "\r\n" : "\n")).join("");
    return ending === 3 ? whole.replace(/\r?\n$/, "") : whole;
  });
  return either([1, fc.constant("")], [15, fc.noBias(text)]);
}

const FOLDERS = ["", "sub/", "a dir/", "sub/deep/", ".git/"];
const PLAIN_NAMES = ["a.txt", "b.txt", "c", "a.b.txt", "B.TXT"];
const AWKWARD_NAMES = ["a b.txt", "-n", ".hidden", "é.txt", "it's.txt", "-a.txt", "[a].txt", "$a", " a", "a;b"];
const NOT_ON_WINDOWS = ["a\nb.txt", "*", "a\\b", 'a"b', "a:b"];

/** A small folder, as a record from path to content. Names have spaces, quotes, line ends, or a dash or dot in front. */
export function arbFiles(): Arbitrary<Record<string, string>> {
  const fc = requireFastCheck();
  const names = [...PLAIN_NAMES, ...AWKWARD_NAMES, ...(platform.restrictsNames ? [] : NOT_ON_WINDOWS)];
  const folder = fc.oneof(
    { withCrossShrink: true },
    { weight: 3, arbitrary: fc.constant("") },
    { weight: 1, arbitrary: fc.constantFrom(...FOLDERS) },
  );
  const path = fc.tuple(folder, fc.nat(names.length - 1)).map(([start, index]) => start + names[index]);
  // Where names have no case, two spellings would be one file.
  const files = fc.uniqueArray(fc.tuple(path, arbText()), {
    selector: ([name]) => name.toLowerCase(),
    maxLength: 8,
    size: "max",
  });
  return fc.noBias(files).map((entries) => Object.fromEntries(entries));
}
