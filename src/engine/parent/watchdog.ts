import type { ChildProcess } from "node:child_process";
import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { childProcess } from "../child-process.js";

/** What is done to a process group if the script is killed. Without `killAfter`, it gets no SIGKILL. */
export interface Ending {
  readonly group: number;
  readonly signal?: NodeJS.Signals | undefined;
  readonly killAfter?: number;
}

/** Each line of its stdin is the whole list. The end of that comes when the script dies. */
const PROGRAM = `let text = "";
const send = (group, signal) => { try { return process.kill(-group, signal); } catch { return false; } };
process.stdin.on("data", (chunk) => { text = (text + chunk).split("\\n").slice(-2).join("\\n"); }).on("end", () => {
  for (const { group, signal, killAfter } of JSON.parse(text.split("\\n")[0] || "[]")) {
    if (signal) send(group, signal);
    send(group, "SIGCONT");
    const end = Date.now() + killAfter;
    const check = () => send(group, Date.now() < end ? 0 : "SIGKILL") && Date.now() < end + 100 && setTimeout(check, 25);
    if (killAfter >= 0) check();
  }
});`;

const watched = new Set<readonly Ending[]>();
let watchdog: ChildProcess | undefined;

/** Has process groups ended if the script is killed outright, until `release`. One process serves the whole script. */
export function watchGroups(): { add(ending: Ending): void; release(): Promise<unknown> } {
  const own: Ending[] = [];
  const update = (): void => void watchdog?.stdin?.write(`${JSON.stringify([...watched].flat())}\n`);
  watched.add(own);
  watchdog ??= start();
  return {
    add(ending) {
      own.push(ending);
      update();
    },
    release() {
      watched.delete(own);
      update();
      return watched.size > 0 ? Promise.resolve() : dismiss();
    },
  };
}

function start(): ChildProcess | undefined {
  return orElse(undefined, () => {
    const child = childProcess().spawn(process.execPath, [process.versions.deno ? "eval" : "-e", PROGRAM], {
      detached: true,
      cwd: "/",
      env: { ELECTRON_RUN_AS_NODE: "1" },
      stdio: ["pipe", "ignore", "ignore"],
    });
    child.on("error", ignore).stdin?.on("error", ignore);
    return child;
  });
}

/** Resolves when it has been reaped. */
function dismiss(): Promise<unknown> {
  const child = watchdog;
  watchdog = undefined;
  return new Promise((resolve) =>
    child?.pid !== undefined && child.kill("SIGKILL") ? child.once("close", resolve) : resolve(undefined),
  );
}
