/** The options of `set` and `shopt` that translated code honours. */
export type ShellOption =
  | "errexit"
  | "nounset"
  | "pipefail"
  | "xtrace"
  | "noglob"
  | "errtrace"
  | "functrace"
  | "allexport"
  | "noclobber"
  | "physical"
  | "nullglob"
  | "dotglob"
  | "globstar"
  | "extglob"
  | "failglob"
  | "nocaseglob"
  | "nocasematch"
  | "lastpipe"
  | "inheritErrexit";

/** The name that the runtime keeps an option under. */
export const optionKey = (name: string): string => (name === "inherit_errexit" ? "inheritErrexit" : name);
