// A text tool on a log of some lines: built in, or GNU's program in the C locale. Both write to a file.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { cmd } from "../dist/index.js";

const COMMANDS = {
  grepCount: ["grep", "-c", "status=5[0-9]*", "log"],
  grepList: ["grep", "-cFf", "ids", "log"],
  sedWord: ["sed", "s/status/code/", "log"],
  sedGroups: ["sed", "-E", "s/user=([a-z0-9]+) status=([0-9]+)/\\2 \\1/", "log"],
  sortLines: ["sort", "log"],
  sortAlike: ["sort", "alike"],
  grepAlike: ["grep", "-cE", "version [0-9]+[.]9", "alike"],
};

export const TEXT_JOBS = Object.keys(COMMANDS);

/** The lines of the file `alike` share their first words. */
export const titleOf = (job) =>
  `\`${COMMANDS[job].slice(0, -1).join(" ")}\` on 400,000 lines${COMMANDS[job].at(-1) === "alike" ? " that start alike" : ""}, built in`;

const idOf = (index) => ((index * 2_654_435_761) % 2 ** 32).toString(36);

export function textTool(name, { job, size }) {
  const folder = mkdtempSync(join(tmpdir(), "pipewright-bench-"));
  const lines = (count, line) => `${Array.from({ length: count }, (_, index) => line(index)).join("\n")}\n`;
  writeFileSync(
    join(folder, "log"),
    lines(
      size,
      (index) =>
        `${idOf(index)} GET /items/${index % 977} user=u${idOf(index % 5000)} status=${200 + (index % 7) * 50}`,
    ),
  );
  writeFileSync(
    join(folder, "ids"),
    lines(20_000, (index) => idOf(20 * index + 1)),
  );
  writeFileSync(
    join(folder, "alike"),
    lines(
      size,
      (index) => `npm info downloading package ${idOf(index)} version ${index % 31}.${index % 13}.${index % 7}`,
    ),
  );
  const tool = cmd(COMMANDS[job]).cwd(folder).env({ LC_ALL: "C" });
  const expected = tool.builtins("never").pipe("sha256sum").text();
  return {
    async measure() {
      const { durationMs } = await expected.then(() =>
        tool.builtins(name === "GNU" ? "never" : "prefer").stdout({ file: "out" }),
      );
      const digest = await cmd("sha256sum")
        .stdin({ file: join(folder, "out") })
        .text();
      return { ms: durationMs, output: String(digest === (await expected)) };
    },
    close: () => rmSync(folder, { recursive: true }),
  };
}
