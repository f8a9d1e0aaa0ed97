import { readdirSync } from "node:fs";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { LINUX, PROPERTY_TIMEOUT, share } from "../support/fixtures.js";
import { rowsOf, sideBySide } from "../support/translated.js";

const FOLDER = new URL("rows/", import.meta.url);
const TABLES = readdirSync(FOLDER).map((name) => [name.replace(".txt", ""), rowsOf(new URL(name, FOLDER))]);

/** Every row runs on Linux. A seeded half runs as macOS too. */
const isOurTurn = (table, name) =>
  LINUX || table === "linux" || share([true, false], `${table} ${name}`).includes(false);

describe.each(TABLES)("%s", (table, all) => {
  const rows = all.filter(([name]) => isOurTurn(table, name));
  // The rows for Linux use /proc, or what only Linux does when /dev/fd is opened or a directory is renamed.
  test.runIf(LINUX || table !== "linux").each(rows)("%s", (_, script) => sideBySide()(`${script}\n`));
});

test.runIf(LINUX)(
  "every row compiles under strict, with no any and no suppression",
  { timeout: PROPERTY_TIMEOUT },
  async () => {
    const scripts = TABLES.flatMap(([, rows]) => rows.map(([, script]) => script));
    const translations = scripts.flatMap((script) =>
      share([true, false], script).map((simplify) => translate(script, { simplify })),
    );
    const modules = (await Promise.all(translations)).map(({ code }) => code);
    expect(complaintsAbout(modules).flat()).toEqual([]);
    expect(modules.filter((code) => /[:<] ?any\b|\bas any\b|@ts-/.test(code))).toEqual([]);
  },
);
