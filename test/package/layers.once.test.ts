import { join } from "node:path";
import { cmd } from "pipewright";
import { expect, test } from "vitest";
import { ROOT, scratch } from "../support/fixtures.js";

test("the check of the layers names each import that points the wrong way", async () => {
  const source = scratch({
    "base/a.ts": 'import type { Plan } from "../plan/plan.js";',
    "run/state/b.ts": 'import "../wire/wire.js"; import "../../base/a.js"; require("koffi"); process.platform;',
    "engine/f.ts": 'loadKoffi().load(null).func("int dup(int)");',
    "other/c.ts": "",
    "io/d.ts": 'process.on(name, f); process.kill(1); console.log = f; const text = "process.exit()";',
    "io/e.ts": 'process.exitCode ?? process.on("warning", f);',
  });
  const { stages } = await cmd(process.execPath, join(ROOT, "scripts/layers.js"), source.path).accept(1);
  expect(stages[0].stderr.trim().split("\n").sort()).toEqual([
    "src/base/a.ts may not use plan/plan.js.",
    expect.stringContaining("src/engine/f.ts binds a C function"),
    expect.stringContaining("src/io/d.ts listens for a signal"),
    expect.stringContaining("src/io/d.ts replaces a part of Node"),
    expect.stringContaining("src/io/d.ts sends a signal"),
    expect.stringContaining("src/other/c.ts is in no layer"),
    expect.stringContaining("src/run/state/b.ts asks which platform"),
    "src/run/state/b.ts may not use koffi.",
    "src/run/state/b.ts may not use run/wire/wire.js.",
  ]);
});
