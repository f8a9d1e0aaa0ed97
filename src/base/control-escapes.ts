/** The control characters that a letter stands for after a backslash. */
export const CONTROL_ESCAPES: Readonly<Record<string, string>> = {
  a: "\x07",
  b: "\b",
  e: "\x1b",
  E: "\x1b",
  f: "\f",
  n: "\n",
  r: "\r",
  t: "\t",
  v: "\v",
};

/** A byte as GNU's tools escape it: with C's letter for it, or else in octal. */
export function escapeByte(byte: string): string {
  const letter = [..."abfnrtv"].find((each) => CONTROL_ESCAPES[each] === byte);
  return `\\${letter ?? byte.charCodeAt(0).toString(8).padStart(3, "0")}`;
}
