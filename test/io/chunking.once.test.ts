// Real pipes cut a stream wherever they like. These properties try every kind of cut.
import fc from "fast-check";
import { expect, test } from "vitest";
import { Masker } from "../../src/base/masker.js";
import { Secret } from "../../src/base/secret.js";
import { Decoder } from "../../src/io/decoder.js";
import { LineSplitter } from "../../src/io/lines.js";
import { plainText, rawLength } from "../../src/session/plain-text.js";
import { runs } from "../support/fixtures.js";

const UTF8 = { name: "utf-8", lossy: false };
const textOf = (...units) => fc.string({ unit: fc.constantFrom(...units), size: "medium", maxLength: 30 });
const sizes = fc.array(fc.integer({ min: 1, max: 5 }), { minLength: 1 });

/** The chunks of `bytes`, then `undefined` for the end. */
function cut(bytes, lengths) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.subarray(at, at + lengths[chunks.length % lengths.length]));
  return [...chunks, undefined];
}

test("lines do not depend on where the chunks end", () => {
  const encodings = fc.constantFrom(
    (text) => Buffer.from(text),
    (text) => Buffer.from(`\ufeff${text}`),
    (text) => Buffer.from(`\ufeff${text}`, "utf16le"),
  );
  const holds = (text, encode, separator, lengths) => {
    const splitter = new LineSplitter({ encoding: UTF8, longestLine: 1000, separator });
    const expected = text.split(separator ?? /\r?\n/);
    if (expected.at(-1) === "") expected.pop();
    expect(cut(encode(text), lengths).flatMap((chunk) => splitter.split(chunk))).toEqual(expected);
  };
  fc.assert(
    fc.property(
      textOf("a", "-", "\r", "\n", "€", "😀"),
      encodings,
      fc.constantFrom(undefined, "-", "--", "a-😀"),
      sizes,
      holds,
    ),
    runs(2000),
  );
});

test("the offset of a bad byte is exact", () => {
  const holds = (before, bad, lengths) => {
    const decoder = new Decoder(UTF8);
    const text = cut(Buffer.concat([Buffer.from(before), Buffer.from(bad)]), lengths).map((chunk) =>
      decoder.decode(chunk),
    );
    expect(text.join("")).toBe(before);
    expect(decoder.error.message).toContain(`offset ${Buffer.byteLength(before)} `);
  };
  const bad = fc.constantFrom([0xc0, 0x80], [0x80], [0xe2, 0x82], [0xe9, 0x61], [0xef, 0xbf, 0x61], [0xed, 0xa0, 0x80]);
  fc.assert(fc.property(textOf("a", "é", "😀", "\ufffd"), bad, sizes, holds), runs(1000));
});

test.each([
  ["little", [0xff, 0xfe, 0, 0, 0x61, 0, 0, 0]],
  ["big", [0, 0, 0xfe, 0xff, 0, 0, 0, 0x61]],
])("%s-endian UTF-32 is refused wherever the chunks end", (_, bytes) => {
  for (const length of [1, 2, 3, 8]) {
    const decoder = new Decoder(UTF8);
    for (const chunk of cut(Buffer.from(bytes), [length])) decoder.decode(chunk);
    expect(decoder.error.message).toContain(".bytes()");
  }
});

test("a first chunk that can begin no byte-order mark is not held back", () => {
  const first = (name, ...bytes) => new Decoder({ name, lossy: false }).decode(Buffer.from(bytes));
  expect([first("utf-8", 0), first("utf-8", 0xef, 0xbc, 0x9f), first("windows-1252", 0xf1)]).toEqual(["\0", "？", "ñ"]);
});

test("a stream is masked just as the whole text would be", () => {
  const holds = (text, secrets, lengths) => {
    const masker = new Masker();
    for (const value of secrets) masker.add(new Secret(value));
    const filter = masker.filter();
    expect(String(Buffer.concat(cut(Buffer.from(text), lengths).map((chunk) => filter(chunk))))).toBe(
      masker.mask(text),
    );
    for (const value of secrets) expect(masker.mask(text)).not.toContain(value);
    if (!secrets.some((value) => text.includes(value))) expect(masker.mask(text)).toBe(text);
  };
  fc.assert(
    fc.property(textOf("a", "b", "é", "."), fc.subarray(["ab", "aba", "bé.", "a.a", "éé"]), sizes, holds),
    runs(2000),
  );
});

test("consuming plain text from a terminal leaves exactly the rest", () => {
  const holds = (raw, share) => {
    const plain = plainText(raw);
    const length = Math.floor(plain.length * share);
    expect(plain).toMatch(/^[ab\n]*$/);
    expect(plainText(raw.slice(rawLength(raw, length)))).toBe(plain.slice(length));
  };
  const raw = textOf("a", "b", "\r\n", "\x1b[1;31m", "\x1b]0;title\x07", "\x1b(B", "\x1b[?2004h");
  fc.assert(fc.property(raw, fc.double({ min: 0, max: 1, noNaN: true }), holds), runs(1000));
});
