// Modules as the translator of version 0.1.0 wrote them, each after its script. They are never written anew.
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { ARGS, rowsOf, toJavaScript, translationProject } from "../support/translated.js";

const ROWS = rowsOf(new URL("released-modules.txt", import.meta.url)).map(([name, text]) => [
  name,
  ...text.split("\n---\n"),
]);

test.each(ROWS)("a released module still runs: %s", async (_, script, code) => {
  const { at, outcome } = translationProject({ "script.sh": `${script}\n`, "script.js": toJavaScript(code) });
  const [ofModule, ofBash] = await Promise.all([
    outcome([process.execPath, at("script.js"), ...ARGS]),
    outcome(["bash", "--norc", at("script.sh"), ...ARGS]),
  ]);
  expect(ofModule).toEqual(ofBash);
});

test("released modules still compile", () => {
  expect(complaintsAbout(ROWS.map(([, , code]) => code)).flat()).toEqual([]);
});
