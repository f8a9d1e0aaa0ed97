import type { InheritedSettings } from "../../plan/inherited.js";
import type { Echo } from "../../plan/settings.js";
import type { RunContext } from "../state/context.js";

/** How an output is echoed: as the pipeline says, or else as its step or task does for all that is not data. */
export function echoOf(
  { activity, stdout, showsStdout, refusesEcho }: RunContext,
  name: "stdout" | "stderr",
  { echo }: InheritedSettings,
): Echo | undefined {
  const outer = activity?.echo;
  if (echo || !outer || (refusesEcho && !outer.withStdout)) return echo;
  return name === "stderr" || (!stdout.isData && (outer.withStdout || showsStdout)) ? outer : undefined;
}
