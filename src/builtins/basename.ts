import { lastName } from "../base/path-names.js";
import { Fatal } from "./support/errors.js";
import { SEPARATORS } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

export const basenameCommand: Builtin = (args) => {
  // Unlike most, it takes no option after an operand: a suffix may begin with a dash.
  const start = args.findIndex((arg, at) => !/^-./.test(arg) && !/^(?:-[az]*s|--suffix)$/.test(args[at - 1] ?? ""));
  const words = start < 0 || args.slice(0, start).includes("--") ? args : args.toSpliced(start, 0, "--");
  const options = new Options(words, { many: "-a --multiple", suffix: "-s= --suffix=", zero: "-z --zero" });
  const operands = options.required();
  const takesMany = options.last("many", "suffix") !== undefined;
  if (!takesMany && operands.length > 2) throw new Fatal(`extra operand ${quoted(operands[2] as string)}`);
  const suffix = (takesMany ? options.value("suffix") : operands[1]) ?? "";
  const lines = (takesMany ? operands : operands.slice(0, 1)).map((name) => {
    const base = lastName(name, SEPARATORS);
    return bytesOf(base !== suffix && base.endsWith(suffix) ? base.slice(0, base.length - suffix.length) : base);
  });
  return (io) => io.write(lines.map((line) => line + (options.has("zero") ? "\0" : "\n")).join(""));
};
