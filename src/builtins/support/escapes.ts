import { CONTROL_ESCAPES } from "../../base/control-escapes.js";
import { exactName } from "../../base/file-names.js";

/** Whose `echo`, `printf` and `test` to follow. They differ in small things. */
export type Flavour = "bash" | "coreutils";

const pattern = (...forms: string[]): RegExp =>
  new RegExp(String.raw`\\(${forms.join("|")}|x[\da-fA-F]{1,2}|[abefnrtv\\])`);
const OF_BASH = String.raw`u[\da-fA-F]{1,4}|U[\da-fA-F]{1,8}|E`;

/** The three places that know backslash escapes each spell octal numbers their own way. */
const ESCAPES = {
  bash: {
    echo: pattern("0[0-7]{0,3}|c", OF_BASH),
    argument: pattern("0?[0-7]{1,3}|c", OF_BASH),
    format: pattern(`[0-7]{1,3}|["'?]`, OF_BASH),
  },
  coreutils: {
    echo: pattern("0?[0-7]{1,3}|c"),
    argument: pattern('0?[0-7]{1,3}|[c"]'),
    format: pattern('[0-7]{1,3}|[c"]'),
  },
};

/** The bytes that `text` stands for, and whether `\c` cut it short. */
export function expandEscapes(
  text: string,
  place: "echo" | "argument" | "format",
  flavour: Flavour,
): [bytes: Buffer, stopped: boolean] {
  const parts: Buffer[] = [];
  for (const [index, piece] of text.split(ESCAPES[flavour][place]).entries()) {
    const code = Number.parseInt(piece.replace(/^[xuU]/, ""), /^\d/.test(piece) ? 8 : 16);
    if (index % 2 === 0) parts.push(Buffer.from(exactName(piece)));
    else if (piece === "c") return [Buffer.concat(parts), true];
    else if (/^[uU]/.test(piece)) parts.push(Buffer.from(String.fromCodePoint(Math.min(code, 0x10ffff))));
    else parts.push(/^[x\d]/.test(piece) ? Buffer.of(code) : Buffer.from(CONTROL_ESCAPES[piece] ?? piece));
  }
  return [Buffer.concat(parts), false];
}

/** bash's `printf %q`. */
export function backslashQuoted(text: string): string {
  if (text === "") return "''";
  if (!/\p{Cc}/u.test(text)) return text.replace(/[ !"$&'()*,;<>?[\\\]^`{|}]|^[#~]/g, "\\$&");
  const spell = (each: string): string =>
    Object.keys(CONTROL_ESCAPES).find((key) => key !== "e" && CONTROL_ESCAPES[key] === each) ??
    (/['\\]/.test(each) ? each : each.charCodeAt(0).toString(8).padStart(3, "0"));
  return `$'${text.replace(/[\p{Cc}\\']/gu, (each) => `\\${spell(each)}`)}'`;
}
