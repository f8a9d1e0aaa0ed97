import fc from "fast-check";
import { translate } from "pipewright/translate";
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { PROPERTY_TIMEOUT, runs, scratch } from "../support/fixtures.js";
import { FORMS, sideBySide } from "../support/translated.js";
import { LIBRARY, scripts } from "./scripts.js";

test("generated scripts do as in bash", { timeout: PROPERTY_TIMEOUT }, async () => {
  const agrees = sideBySide(LIBRARY, "My Scripts");
  const holds = async (script, form) => void (await agrees(script, { forms: [form] }));
  await fc.assert(fc.asyncProperty(scripts, fc.constantFrom(...FORMS), holds), runs(50));
});

test("generated scripts compile under strict", { timeout: PROPERTY_TIMEOUT }, async () => {
  const file = scratch(LIBRARY).at("script.sh");
  const translations = await Promise.all(fc.sample(scripts, runs(150)).map((script) => translate(script, { file })));
  expect(complaintsAbout(translations.map(({ code }) => code)).flat()).toEqual([]);
});
