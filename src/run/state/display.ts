import { lazy } from "../../base/lazy.js";

export const display: () => typeof import("#display") = lazy(() => require("#display"));

export function isVerbose(): boolean {
  return !["", "0", "false"].includes(process.env.PIPEWRIGHT_VERBOSE ?? "");
}
