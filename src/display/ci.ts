import { readFileSync, readlinkSync } from "node:fs";
import ci from "ci-info";
import { orElse } from "../base/errors.js";
import { lazy } from "../base/lazy.js";

export const { isCI, GITHUB_ACTIONS: isGitHub, GITLAB: isGitLab } = ci;

/** The lines of a program that GitHub's runner has to see as they are. Folds are left out, since ours would break. */
export const WORKFLOW_COMMAND: RegExp | undefined = isGitHub
  ? /^\s*::(?:add-mask|error|warning|notice|debug|add-matcher|remove-matcher|set-output|save-state)(?:::| )/
  : undefined;

export const MASK_COMMAND: RegExp | undefined = isGitHub ? /^\s*::add-mask::/ : undefined;

/** Whether stdout is known to lead to GitHub's log, and not to a file or another program. Only Linux can tell. */
export const stdoutIsLog: () => boolean = lazy(() =>
  orElse(false, () => {
    const outputOf = (pid: number): string => readlinkSync(`/proc/${pid}/fd/1`);
    for (let pid = process.pid; ; ) {
      const parent = Number(/^PPid:\s*(\d+)/m.exec(readFileSync(`/proc/${pid}/status`, "latin1"))?.[1]);
      if (readFileSync(`/proc/${parent}/comm`, "latin1") === "Runner.Worker\n")
        return outputOf(pid) === outputOf(process.pid);
      pid = parent;
    }
  }),
);
