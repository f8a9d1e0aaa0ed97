import { exactName } from "../base/file-names.js";
import type { Flavour } from "./support/escapes.js";
import { expandEscapes } from "./support/escapes.js";
import type { Builtin } from "./support/io.js";
import { refuseHelp } from "./support/options.js";

/** What `echo` prints, with its options -n, -e and -E. */
export function echoed(words: readonly string[], flavour: Flavour): Buffer {
  const count = [...words, ""].findIndex((word) => !/^-[neE]+$/.test(word));
  const flags = words.slice(0, count).join("");
  const text = words.slice(count).join(" ");
  const [bytes, stopped] = /e[^E]*$/.test(flags)
    ? expandEscapes(text, "echo", flavour)
    : [Buffer.from(exactName(text)), false];
  return Buffer.concat([bytes, Buffer.from(stopped || flags.includes("n") ? "" : "\n")]);
}

export const echo: Builtin = (args) => {
  refuseHelp(args);
  return (io) => io.write(echoed(args, "coreutils"));
};
