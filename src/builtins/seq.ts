import { show } from "../base/show.js";
import { KiB } from "../base/units.js";
import { Fatal, Unsupported } from "./support/errors.js";
import { formatBytes } from "./support/formatter.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, quoted } from "./support/text.js";

const OPTIONS = { separator: "-s= --separator=", equalWidth: "-w --equal-width", format: "-f= --format=" };

export const seq: Builtin = (args) => {
  // The options end at the first number, which may be negative.
  const start = args.findIndex(
    (arg, at) => /^(?:-?[\d.]|[^-])/.test(arg) && !/^(?:-w*[sf]|--separator|--format)$/.test(args[at - 1] ?? ""),
  );
  const options = new Options(start < 0 || args[start - 1] === "--" ? args : args.toSpliced(start, 0, "--"), OPTIONS);
  const texts = options.required();
  if (texts.length > 3) throw new Fatal(`extra operand ${quoted(texts[3] as string)}`);
  for (const text of texts) {
    if (/^[-+]?(?:\d+\.?\d*|\.\d+)$/.test(text) && !/^-[0.]+$/.test(text)) continue;
    if (/^\s*[-+]?(?:[\d.]|inf)/i.test(text)) throw new Unsupported(`the number ${show(text)}`);
    throw new Fatal(`invalid floating point argument: ${quoted(text)}`);
  }
  const operands = [texts.length > 1 ? texts[0] : "1", texts.length > 2 ? texts[1] : "1", texts.at(-1)] as [
    string,
    string,
    string,
  ];
  const placesOf = (text: string): number => text.split(".")[1]?.length ?? 0;
  const [places, scale] = [Math.max(...operands.slice(0, 2).map(placesOf)), Math.max(...operands.map(placesOf))];
  const [first, step, last] = operands.map((text) =>
    BigInt(text.replace(".", "") + "0".repeat(scale - placesOf(text))),
  ) as [bigint, bigint, bigint];
  if (step === 0n) throw new Fatal(`invalid Zero increment value: ${quoted(operands[1])}`);
  const format = options.value("format");
  if (format !== undefined && options.has("equalWidth")) throw new Fatal("format string may not be specified with -w");
  if (format !== undefined && !/^(?:[^%]|%%)*%[-+ #0]*\d*(?:\.\d*)?[efgEFG](?:[^%]|%%)*$/.test(format))
    throw new Unsupported(`the format ${show(format)}`);
  const wholeWidth = (text: string): number => text.replace(/^\+|\..*/g, "").replace(/^-?$/, "$&0").length;
  const width = options.has("equalWidth") ? Math.max(wholeWidth(operands[0]), wholeWidth(operands[2])) : 1;
  const plain = (value: bigint): string => {
    const sign = value < 0n ? "-" : "";
    const digits = String(sign ? -value : value).padStart(scale + Math.max(1, width - sign.length), "0");
    const point = digits.length - scale;
    return sign + digits.slice(0, point) + (places > 0 ? `.${digits.slice(point, point + places)}` : "");
  };
  const spell = (value: bigint): string =>
    format === undefined
      ? plain(value)
      : formatBytes(format.replaceAll("\\", "\\\\"), [plain(value)], "coreutils").bytes.toString("latin1");
  const separator = bytesOf(options.value("separator") ?? "\n");
  return async (io) => {
    let [text, gap, value] = ["", "", first];
    for (; step > 0n ? value <= last : value >= last; value += step, gap = separator) {
      text += gap + spell(value);
      if (text.length < 32 * KiB) continue;
      await io.write(text);
      text = "";
    }
    await io.write(value === first ? "" : `${text}\n`);
  };
};
