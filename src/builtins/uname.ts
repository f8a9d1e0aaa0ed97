import { hostname, machine, release, type, version } from "node:os";
import { Fatal } from "./support/errors.js";
import type { Builtin } from "./support/io.js";
import { exactIf } from "./support/locale.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

/** In the order that they are printed. */
const FIELDS = {
  kernel: "-s --kernel-name",
  host: "-n --nodename",
  release: "-r --kernel-release",
  version: "-v --kernel-version",
  machine: "-m --machine",
  processor: "-p --processor",
  hardware: "-i --hardware-platform",
  system: "-o --operating-system",
};

type Field = keyof typeof FIELDS;

/** On Windows it answers as Git Bash does, which is what scripts test for. */
function facts(): Record<Field, string> {
  const isWindows = type() === "Windows_NT";
  return {
    kernel: isWindows ? `MINGW64_NT-${release().replace(/\.(\d+)$/, "-$1")}` : type(),
    host: hostname(),
    release: release(),
    version: version(),
    machine: isWindows && process.arch === "arm64" ? "aarch64" : machine(),
    processor: "unknown",
    hardware: "unknown",
    system: isWindows ? "Msys" : type() === "Linux" ? "GNU/Linux" : type(),
  };
}

export const uname: Builtin = (args) => {
  const options = new Options(args, { ...FIELDS, all: "-a --all" });
  if (options.operands.length > 0) throw new Fatal(`extra operand ${quoted(options.operands[0] as string)}`);
  const known = facts();
  const asked = (Object.keys(FIELDS) as Field[]).filter((name) =>
    options.has("all") ? known[name] !== "unknown" : options.has(name),
  );
  const line = (asked.length > 0 ? asked : (["kernel"] as const)).map((name) => known[name]).join(" ");
  // Distributions differ in these.
  return exactIf(!options.last("all", "processor", "hardware", "system"), (io) => io.write(`${bytesOf(line)}\n`));
};
