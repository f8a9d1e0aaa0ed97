import { CONTROL_ESCAPES } from "../../base/control-escapes.js";
import { exactName, nameFromBytes } from "../../base/file-names.js";

const ESCAPE =
  /\\([0-7]{1,3}|x\{[\da-fA-F]*\}?|x[\da-fA-F]{1,2}|u[\da-fA-F]{1,4}|U[\da-fA-F]{1,8}|c\\\\|c.|[abeEfnrtv\\'"?])/gs;

/** The text of `$'…'`. unbash reads `\xe9` as a character, where bash means a byte. */
export function ansiC(inside: string): string {
  const byte = (code: number): string => String.fromCharCode(code < 0x80 ? code : 0xdc00 + code);
  const decoded = inside.replace(ESCAPE, (_, name: string) => {
    if (/^[x\d]/.test(name))
      return byte(
        (name.startsWith("x") ? Number.parseInt(name.replace(/^x\{?/, "0"), 16) : Number.parseInt(name, 8)) & 255,
      );
    if (/^[uU]/.test(name))
      return String.fromCodePoint(Math.min(Number.parseInt(name.slice(1), 16), 0x10ffff)).toWellFormed();
    if (name.startsWith("c")) return byte(name === "c?" ? 127 : name.charCodeAt(1) & 31);
    return CONTROL_ESCAPES[name] ?? name;
  });
  const [value = ""] = decoded.split("\0", 1);
  return value.isWellFormed() ? value : nameFromBytes(exactName(value) as Buffer);
}
