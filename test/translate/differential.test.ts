import { readFileSync } from "node:fs";
import fc from "fast-check";
import { translate } from "pipewright/translate";
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { PROPERTY_TIMEOUT, runs } from "../support/fixtures.js";
import { sideBySide } from "../support/translated.js";
import { scripts } from "./scripts.js";

const CONSTRUCTS = readFileSync(new URL("constructs.sh", import.meta.url), "utf8")
  .split(/^### /m)
  .slice(1)
  .map((section) => section.split(/\n(.*)/s));

test.each(CONSTRUCTS)("%s: as in bash", async (_, script) => {
  expect(await sideBySide()(script)).not.toMatch(/\bbash\b/);
});

test("sourced files are found by the usual idioms", async () => {
  const agrees = sideBySide({
    "lib/a.sh": '[ -n "$LOADED" ] && return\nLOADED=1\ngreet() { echo "hi $1"; }\n. "${BASH_SOURCE%/*}/b.sh"',
    "lib/b.sh": 'echo "b in $(basename "${BASH_SOURCE[0]}")"',
  });
  const code = await agrees(`ROOT=$(cd "$(dirname "\${BASH_SOURCE[0]}")" && pwd)
    source "$ROOT/lib/a.sh"; source "$(dirname "$0")/lib/a.sh"; . "$(dirname "$(readlink -f "$0")")/lib/b.sh"; greet you`);
  expect(complaintsAbout([code])).toEqual([[]]);
});

test("generated scripts do as in bash", { timeout: PROPERTY_TIMEOUT }, async () => {
  const agrees = sideBySide();
  await fc.assert(
    fc.asyncProperty(scripts, async (script) => void (await agrees(script))),
    runs(40),
  );
});

test("all of these compile under strict, with no any and no suppression", { timeout: PROPERTY_TIMEOUT }, async () => {
  const sources = [...CONSTRUCTS.map(([, script]) => script), ...fc.sample(scripts, runs(150))];
  const modules = await Promise.all(sources.map(async (script) => (await translate(script)).code));
  expect(complaintsAbout(modules).flat()).toEqual([]);
  expect(modules.filter((code) => /[:<] ?any\b|\bas any\b|@ts-/.test(code))).toEqual([]);
});
