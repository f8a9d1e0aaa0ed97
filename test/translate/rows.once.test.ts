import { readdirSync } from "node:fs";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { PROPERTY_TIMEOUT } from "../support/fixtures.js";
import { rowsOf, sideBySide } from "../support/translated.js";

const FOLDER = new URL("rows/", import.meta.url);
const TABLES = readdirSync(FOLDER).map((name) => [name.replace(".txt", ""), rowsOf(new URL(name, FOLDER))]);

describe.each(TABLES)("%s", (_, rows) => {
  test.each(rows)("%s", (_, script) => sideBySide()(`${script}\n`));
});

test("every row compiles under strict, with no any and no suppression", { timeout: PROPERTY_TIMEOUT }, async () => {
  const scripts = TABLES.flatMap(([, rows]) => rows.map(([, script]) => script));
  const translations = scripts.flatMap((script) => [true, false].map((simplify) => translate(script, { simplify })));
  const modules = (await Promise.all(translations)).map(({ code }) => code);
  expect(complaintsAbout(modules).flat()).toEqual([]);
  expect(modules.filter((code) => /[:<] ?any\b|\bas any\b|@ts-/.test(code))).toEqual([]);
});
