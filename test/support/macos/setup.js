// Makes this test process, and each Node that it starts, run as macOS. On a real Mac there is nothing to do.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { afterAll } from "vitest";

/** How the programs of macOS differ from GNU's, where a test might lean on that. */
const PROGRAMS = {
  wc: `/usr/bin/wc "$@" | sed 's/^ */      /'`,
  uniq: `case $1 in -c) /usr/bin/uniq "$@" | cut -c4-;; *) exec /usr/bin/uniq "$@";; esac`,
  head: 'case "$*" in *[0-9][KMG]*) echo "head: illegal byte count" >&2; exit 1;; esac; exec /usr/bin/head "$@"',
  paste: 'case "$*" in -s) echo "usage: paste file ..." >&2; exit 1;; esac; exec /usr/bin/paste "$@"',
  ...Object.fromEntries(
    ["tac", "setsid", "timeout", "unshare", "nproc", "prlimit"].map((name) => [
      name,
      `echo no ${name} on macOS >&2; exit 127`,
    ]),
  ),
};

if (process.platform === "linux") {
  const preload = fileURLToPath(new URL("preload.cjs", import.meta.url));
  const folder = mkdtempSync(join(tmpdir(), "pw-macos-"));
  for (const [name, text] of Object.entries(PROGRAMS))
    writeFileSync(join(folder, name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  afterAll(() => rmSync(folder, { recursive: true }));
  Object.assign(process.env, {
    PIPEWRIGHT_TEST_GNU_PATH: process.env.PATH,
    PATH: `${folder}:${process.env.PATH}`,
    NODE_OPTIONS: `--require ${JSON.stringify(preload)}`,
  });
  createRequire(import.meta.url)(preload);
}
