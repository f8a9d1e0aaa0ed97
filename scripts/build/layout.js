import { readFileSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

export const at = (...names) => join(fileURLToPath(new URL("../..", import.meta.url)), ...names);

export const manifest = JSON.parse(readFileSync(at("package.json"), "utf8"));

/** The source of each public entry point. */
export const ENTRIES = {
  index: at("src/index.ts"),
  testing: at("src/testing/index.ts"),
  zx: at("src/zx/index.ts"),
  runtime: at("src/runtime/index.ts"),
  translate: at("src/translate/index.ts"),
};

/** The source of each module that is loaded at first use, by `require("#name")`. */
export const PARTS = Object.fromEntries(
  Object.entries(manifest.imports).flatMap(([name, { source }]) =>
    source ? [[name.slice("#".length), at(source)]] : [],
  ),
);
