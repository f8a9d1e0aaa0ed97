// A signal to the whole process group, as Ctrl-C is, reaches a stage and the script together. The stage's death may be
// seen first, and must not pass for a plain failure that the script goes on from.
import { deferred } from "../../base/promise.js";
import { Timer, twoTurns } from "../../base/timer.js";
import type { Signal } from "../../engine/owner/member.js";
import { POLITE } from "../../engine/owner/member.js";
import { owner } from "../../engine/owner/owner.js";
import type { Status } from "../../result/status.js";

/** Milliseconds. The kernel may give the script's signal to another thread, which a busy machine wakes late. */
export const SIGNAL_DELAY = 30;

export const mayBeOfGroup = (status: Status): boolean =>
  status.kind === "signaled" && POLITE.includes(status.signal as Signal);

/** Resolves when the script has had its own signal, or is not going to. */
export async function untilSignalHeard(): Promise<void> {
  if (owner().state.kind === "running") {
    const heard = deferred();
    const timer = new Timer(SIGNAL_DELAY, heard.resolve);
    const membership = owner().join({ rank: "first", signalled: () => heard.resolve() }, []);
    await heard.promise;
    timer.cancel();
    membership.leave();
  }
  await twoTurns();
}
