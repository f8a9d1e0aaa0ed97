// Times `gzip -d | jq | sort` over a file of JSON lines, in a step on a terminal, with or without the bar for its stdin.
import { closeSync, existsSync, mkdtempSync, openSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cmd, step } from "../dist/index.js";

const LINE = `{"id":%.0f,"text":"${"lorem ipsum ".repeat(80)}"}`;

export function withBar(name, { node }) {
  const folder = mkdtempSync(join(tmpdir(), "pipewright-bench-"));
  const file = join(folder, "lines.gz");
  return {
    async measure(request) {
      if (!existsSync(file)) await cmd("seq", "-f", LINE, request.split(" ")[1]).pipe("gzip", "-1").stdout({ file });
      const script = cmd(node, fileURLToPath(import.meta.url), name, file).env({ TERM: "xterm", CI: undefined });
      return JSON.parse((await script.pty().text()).split("\n").at(-1));
    },
    close: () => rmSync(folder, { recursive: true }),
  };
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const [name, file] = process.argv.slice(2);
  // A descriptor gets no bar, and is otherwise the same.
  const fd = openSync(file, "r");
  const sorted = cmd("gzip", "-d")
    .stdin(name === "pipewright" ? { file } : { fd })
    .pipe("jq", ".id")
    .pipe("sort", "-n");
  const { durationMs, stdout } = await step("Sort", sorted);
  closeSync(fd);
  console.log(`\n${JSON.stringify({ ms: durationMs, output: stdout.trimEnd().split("\n").at(-1) })}`);
}
