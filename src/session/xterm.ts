import xterm, { type IUnicodeVersionProvider, type Terminal } from "@xterm/headless";
import { eastAsianWidth } from "get-east-asian-width";

const ZERO_WIDTH = /(?!\u00ad)[\p{Cc}\p{Cf}\p{Me}\p{Mn}\u1160-\u11ff]/u;

function columnsOf(codePoint: number): 0 | 1 | 2 {
  if (codePoint >= 0x20 && codePoint < 0x7f) return 1;
  return ZERO_WIDTH.test(String.fromCodePoint(codePoint)) ? 0 : eastAsianWidth(codePoint);
}

/** Widths as today's `wcwidth` has them. xterm's own are those of Unicode 6, where an emoji takes one column. */
const WIDTHS: IUnicodeVersionProvider = {
  version: "current",
  wcwidth: columnsOf,
  // The lowest bit says that the character joins the cell before it, and the next two hold that cell's width.
  charProperties(codePoint, preceding) {
    const [own, before] = [columnsOf(codePoint), (preceding >> 1) & 3];
    return own === 0 && before > 0 ? (before << 1) | 1 : own << 1;
  },
};

export function createTerminal(cols: number, rows: number, scrollback: number): Terminal {
  const terminal = new xterm.Terminal({ cols, rows, scrollback, allowProposedApi: true, logLevel: "off" });
  terminal.unicode.register(WIDTHS);
  terminal.unicode.activeVersion = WIDTHS.version;
  return terminal;
}
