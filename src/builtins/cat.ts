import { isSameFile } from "./support/files.js";
import type { Builtin } from "./support/io.js";
import { Options } from "./support/options.js";

const OPTIONS = {
  number: "-n --number",
  numberFilled: "-b --number-nonblank",
  squeeze: "-s --squeeze-blank",
  ends: "-E --show-ends",
  tabs: "-T --show-tabs",
  controls: "-v --show-nonprinting",
  all: "-A --show-all",
  controlsAndEnds: "-e",
  controlsAndTabs: "-t",
  always: "-u",
};

export const cat: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  return (io) => {
    const decorate = decorator(options);
    return io.eachInput(options.operands, async (input, name) => {
      if (input.stats?.isFile() && input.stats.size > 0 && isSameFile(input.stats, io.statOf(1)))
        return io.fail(`${name}: input file is output file`);
      for (let chunk = await input.read(); chunk; chunk = await input.read())
        await io.write(decorate ? decorate(chunk.toString("latin1")) : chunk);
    });
  };
};

function decorator(options: Options<keyof typeof OPTIONS>): ((text: string) => string) | undefined {
  const ends = options.last("ends", "all", "controlsAndEnds");
  const tabs = options.last("tabs", "all", "controlsAndTabs");
  const controls = options.last("controls", "all", "controlsAndEnds", "controlsAndTabs");
  const [numbers, squeezes] = [options.last("number", "numberFilled"), options.has("squeeze")];
  const skipsBlank = options.has("numberFilled");
  if (!ends && !tabs && !controls && !numbers && !squeezes) return undefined;
  let [count, atStart, wasBlank] = [0, true, false];
  return (text) =>
    text.replace(/[^\n]*\n|[^\n]+/g, (piece) => {
      const isBlank = atStart && piece === "\n";
      if (squeezes && isBlank && wasBlank) return "";
      const lead = atStart && numbers && !(isBlank && skipsBlank) ? `${String(++count).padStart(6)}\t` : "";
      [atStart, wasBlank] = [piece.endsWith("\n"), isBlank];
      let shown = controls ? piece.replace(/[^\t\n -~]/g, visible) : piece;
      if (tabs) shown = shown.replaceAll("\t", "^I");
      return lead + (ends ? shown.replace(/\r?\n/, (end) => (end.length > 1 ? "^M$\n" : "$\n")) : shown);
    });
}

function visible(byte: string): string {
  const code = byte.charCodeAt(0) & 0x7f;
  return (
    (byte >= "\x80" ? "M-" : "") +
    (code < 32 || code === 127 ? `^${String.fromCharCode(code ^ 64)}` : String.fromCharCode(code))
  );
}
