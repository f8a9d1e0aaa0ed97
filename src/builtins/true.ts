import type { Builtin } from "./support/io.js";
import { refuseHelp } from "./support/options.js";

/** `true` and `false`. */
export function always(status: number): Builtin {
  return (args) => {
    refuseHelp(args);
    return async () => status;
  };
}
