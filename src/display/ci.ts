import { readFileSync, readlinkSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";

const hasTerminal = process.stdout.isTTY || process.stderr.isTTY;

/** The script has a terminal, and that is a CI system's. */
export const isCiTerminal: boolean = hasTerminal && (require("ci-info") as typeof import("ci-info")).isCI;

const isSet = (name: string): boolean => process.env.CI !== "false" && Boolean(process.env[name]);
export const [isGitHub, isGitLab] = [isSet("GITHUB_ACTIONS"), isSet("GITLAB_CI")];

/** The lines of a program that GitHub's runner has to see as they are. Folds are left out, since ours would break. */
export const WORKFLOW_COMMAND: RegExp | undefined = isGitHub
  ? /^\s*::(?:error|warning|notice|debug|add-matcher|remove-matcher|set-output|save-state)(?:::| )/
  : undefined;

/** Whether an output leads to GitHub's log, and not to a file or another program. Only Linux can tell. */
export function leadsToLog(fd: 1 | 2): boolean | undefined {
  return logs()?.includes(outputOf(process.pid, fd));
}

const outputOf = (pid: number, fd: number): string => orElse("", () => readlinkSync(`/proc/${pid}/fd/${fd}`));

/** The outputs of the runner's own child. */
const logs = lazy((): string[] | null =>
  orElse(null, () => {
    for (let pid = process.pid; ; ) {
      const parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1]);
      if (readFileSync(`/proc/${parent}/comm`, "latin1") === "Runner.Worker\n")
        return [outputOf(pid, 1), outputOf(pid, 2)].filter(Boolean);
      pid = parent;
    }
  }),
);
