// The programs that a test may really run without being asked to. docs/testing.md lists them.
import { isAbsolute } from "node:path";
import { INTERPRETERS, SHELLS as POSIX_SHELLS } from "../base/interpreters.js";
import { platform } from "../engine/platform/current.js";
import { hasBuiltin } from "../plan/builtin-names.js";
import { toolName } from "../run/check/confinement.js";

const words = (text: string): readonly string[] => text.split(" ");

const SHELLS = [...POSIX_SHELLS, ...(platform.hasCommandLines ? words("cmd powershell pwsh") : [])];

/** They only work on local text and files. */
const TEXT_TOOLS = words(
  "awk gawk mawk jq tar gzip gunzip zcat diff comm join paste fold fmt nl rev tac od base64 cksum md5sum sha1sum " +
    "sha512sum shasum egrep fgrep stat du mkfifo printenv id whoami stty tput getopt yes nproc timeout",
);

const LAUNCHERS = [...SHELLS, ...words("node awk gawk mawk tar env xargs find sed timeout")];

/** A script of the project may have the name of a tool, as ./test has. */
const nameOf = (program: string): string => (platform.isPath(program) && !isAbsolute(program) ? "" : toolName(program));

export function isEveryday(program: string): boolean {
  const name = nameOf(program);
  return hasBuiltin(name) || name === "node" || SHELLS.includes(name) || TEXT_TOOLS.includes(name);
}

/** Whether it may start other programs. */
export const mayLaunch = (program: string): boolean => !isEveryday(program) || LAUNCHERS.includes(nameOf(program));

export const runsScripts = (program: string): boolean => [...SHELLS, ...INTERPRETERS].includes(nameOf(program));
