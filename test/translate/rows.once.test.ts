import { readdirSync } from "node:fs";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { LINUX, PROPERTY_TIMEOUT, share } from "../support/fixtures.js";
import { rowsOf, sideBySide } from "../support/translated.js";

const FOLDER = new URL("rows/", import.meta.url);
const TABLES = readdirSync(FOLDER).map((name) => [name.replace(".txt", ""), rowsOf(new URL(name, FOLDER))]);

/** A row runs either on Linux or as macOS, by the seed. */
const isOurTurn = (table, name) => table === "linux" || share([true, false], `${table} ${name}`).includes(LINUX);

describe.each(TABLES)("%s", (table, all) => {
  const rows = all.filter(([name]) => isOurTurn(table, name));
  // A signal that comes while Node spawns goes to another thread, which a busy machine can hold up. Hence the second try.
  // The rows for Linux use /proc, or what only Linux does when /dev/fd is opened or a directory is renamed.
  test.runIf(LINUX || table !== "linux").each(rows)("%s", { retry: table === "traps" ? 1 : 0 }, (_, script) =>
    sideBySide()(`${script}\n`),
  );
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
