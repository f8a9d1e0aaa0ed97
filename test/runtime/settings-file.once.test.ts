// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell texts
import fc from "fast-check";
import { cmd } from "pipewright";
import { expect, test } from "vitest";
import { readSettings } from "../../src/runtime/plain/settings-file.js";
import { PROPERTY_TIMEOUT, runs, scratch } from "../support/fixtures.js";

const piece = fc.constantFrom(
  ...["a", "é", "#", "=", ":", "\\ ", "\\$", "\\\n", "''", "'$A \"\n'", '"a b"', '"\\"\\n\\$"', "\"'$A' $\""],
  ...["$A", "${A}", "${NONE:-x}", '"${B:-y}"', "$PATH", "/"],
);
const line = fc
  .tuple(
    fc.constantFrom("A=", "export B=", "  A=", "B=~/", "# A="),
    fc.array(piece, { maxLength: 4 }),
    fc.constantFrom("", " ", " # it's"),
  )
  .filter(([start, pieces]) => !start.startsWith("#") || !pieces.join("").includes("\n"))
  .map((parts) => parts.flat().join(""));

test("a file of settings gives what bash makes of it", { timeout: PROPERTY_TIMEOUT }, async () => {
  const folder = scratch();
  const agrees = async (lines) => {
    const file = folder.write(".env", `A=\nB=\n${lines.join("\n")}\n`);
    const { A, B } = readSettings(file);
    expect(`${A}|${B}|`).toBe(await cmd("bash", "-c", '. "$0"; printf "%s|" "$A" "$B"', file).text());
  };
  await fc.assert(fc.asyncProperty(fc.array(line, { maxLength: 4 }), agrees), runs(60));
});

test("it may have a BOM and CR LF, and no final newline", () => {
  expect(readSettings(scratch().write(".env", "\ufeffA=1\r\n\r\nB='2'"))).toEqual({ A: "1", B: "2" });
});

test.each(["B=$(hunter2)", "B=`hunter2`", "B=a hunter2", "hunter2", "B='hunter2", "B=${A#hunter2}", "B=a;hunter2"])(
  "%s is refused by its line number, without its text",
  (text) => {
    const file = scratch().write(".env", `A=1\n${text}\n`);
    expect(() => readSettings(file)).toThrow(`${file}:2: this line is more than NAME=value. Move it into the script.`);
  },
);

test("a missing file is named", () => {
  expect(() => readSettings("/no/such/.env")).toThrow(/^\/no\/such\/\.env: no such file/i);
});
