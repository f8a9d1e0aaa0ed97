import type { ChildProcess } from "node:child_process";
import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { signalNumber } from "../../result/status.js";
import { childProcess, outlivingOptions } from "../child-process.js";

/** What is done to a process group if the script is killed. Without `killAfter`, it gets no SIGKILL. */
export interface Ending {
  readonly group: number;
  readonly signal?: NodeJS.Signals | undefined;
  readonly killAfter?: number;
}

/**
 * Each line of its stdin is the whole list, with "group:signal:tenths of a second" for each group. The end of stdin comes
 * when the script dies. It is a fixed line of sh, since `process.execPath` may be the application itself.
 */
const PROGRAM = `while read -r line; do list=$line; done
for each in $list; do (
  IFS=:; set -- $each
  [ -z "$2" ] || kill -"$2" -"$1"
  kill -CONT -"$1"
  left=$3
  [ -n "$left" ] || exit
  while [ "$left" -gt 0 ]; do kill -0 -"$1" || exit; sleep 0.1 || sleep 1; left=$((left - 1)); done
  kill -KILL -"$1"
) & done`;

const wordFor = ({ group, signal, killAfter = Number.POSITIVE_INFINITY }: Ending): string =>
  [group, signal ? signalNumber(signal) : "", killAfter < 2 ** 31 ? Math.ceil(killAfter / 100) : ""].join(":");

const watched = new Set<readonly Ending[]>();
let watchdog: ChildProcess | undefined;

/** Has process groups ended if the script is killed outright, until `release`. One process serves the whole script. */
export function watchGroups(): { add(ending: Ending): void; release(): Promise<unknown> } {
  const own: Ending[] = [];
  const update = (): void => void watchdog?.stdin?.write(`${[...watched].flat().map(wordFor).join(" ")}\n`);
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
    const child = childProcess().spawn("/bin/sh", ["-c", PROGRAM], {
      ...outlivingOptions(),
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
