// A signal to the whole process group, as Ctrl-C is, reaches a stage and the script together. The stage's death may be
// seen first, and must not pass for a plain failure that the script goes on from.
import { Timer, twoTurns } from "../../base/timer.js";
import type { Signal } from "../../engine/owner/member.js";
import { POLITE } from "../../engine/owner/member.js";
import { owner } from "../../engine/owner/owner.js";
import type { Status } from "../../result/status.js";

/** Milliseconds. The kernel may give the script's signal to another thread, which a busy machine wakes late. */
export const SIGNAL_DELAY = 30;

export const mayBeOfGroup = (status: Status): boolean =>
  status.kind === "signaled" && POLITE.includes(status.signal as Signal);

// The waits share one subscription, since a promise keeps each of its callbacks until it settles.
const waiting = new Set<() => void>();
let isSubscribed = false;

/** Resolves when the script has had its own signal, or is not going to. */
export async function untilSignalHeard(): Promise<void> {
  if (owner().state.kind === "running") {
    await new Promise<void>((resolve) => {
      const end = (): void => {
        waiting.delete(end);
        resolve(timer.cancel());
      };
      const timer = new Timer(SIGNAL_DELAY, end);
      waiting.add(end);
      if (isSubscribed) return;
      isSubscribed = true;
      void owner().changed.then(() => {
        isSubscribed = false;
        for (const each of waiting) each();
      });
    });
  }
  await twoTurns();
}
