import { deepCallSite } from "../../base/call-site.js";
import { lazy } from "../../base/lazy.js";
import { Pacer } from "../../base/pacer.js";
import { errorFor } from "../../run/state/lifetime.js";
import { currentLifetime } from "../../run/supervise/script.js";

const pacer = lazy(() => new Pacer());

/** Lets a loop that starts no program hear of a signal. It then throws as a run would, unless the loop is clean-up. */
export async function checkStop(): Promise<void> {
  if (pacer().isDue()) await pacer().pause();
  const lifetime = currentLifetime();
  const stop = lifetime.stopped && lifetime.refusalOf({ origin: { site: deepCallSite() } });
  if (stop) throw errorFor(stop);
}
