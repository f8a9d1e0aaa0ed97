// bash keeps Ctrl-C from the programs of a job. Node cannot start a program so, but GNU env can.

import { lazy } from "../base/lazy.js";
import { ignore } from "../base/promise.js";
import { cmd } from "../builder/commands.js";
import type { Running } from "../run/running.js";
import { warnOnce } from "./messages.js";
import { inShell, scriptShell } from "./shell.js";
import { listen, onInterrupt } from "./signals.js";

const IGNORING = ["/usr/bin/env", "--ignore-signal=INT,QUIT"];

const canShield = lazy(() => inShell(scriptShell(), async () => (await cmd(IGNORING).nothrow()).ok));

/** What a shell does to keep Ctrl-C from a program. */
export interface Shield {
  /** The words that go before the program's own. */
  readonly launcher: readonly string[];
  /** Is told of the program once it runs. */
  readonly watch?: (running: Running) => void;
}

export const NO_SHIELD: Shield = { launcher: [] };

const WARNING = "Ctrl-C has reached a background job. To shield jobs as bash does, /usr/bin/env has to be GNU's";

/** Either may come first: the program's death, or the script's own Ctrl-C. */
function warnAtInterrupt(running: Running): void {
  const listener = (): void => warnOnce(WARNING);
  listen("SIGINT");
  onInterrupt.add(listener);
  void running.wait().then(({ stages }) => {
    onInterrupt.delete(listener);
    if (stages.some(({ status }) => status.kind === "signaled" && status.signal === "SIGINT")) listener();
  }, ignore);
}

export async function findShield(): Promise<Shield> {
  return (await canShield()) ? { launcher: IGNORING } : { launcher: [], watch: warnAtInterrupt };
}
