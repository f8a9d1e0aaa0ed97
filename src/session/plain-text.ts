/**
 * What a person at a terminal does not see as text: control sequences, strings such as window titles, short
 * escapes, and the CR of a line end. One cut short by the end of the output is hidden until the rest comes.
 */
const INVISIBLE =
  // biome-ignore lint/suspicious/noControlCharactersInRegex: finding control characters is its purpose
  /\x1b(?:\[[0-?]*[ -/]*(?:[@-~]|$)|[\]PX^_][^\x07\x1b]{0,4096}(?:\x07|\x1b\\|\x1b?$)|[ -/]*(?:[0-~]|$))|\r{1,8}(?=(?:\x1b\[[0-?]*[@-~]){0,8}(?:\n|$))/g;

export function plainText(raw: string): string {
  return raw.replace(INVISIBLE, "");
}

/** How much of `raw` makes up the first `length` characters of its plain text. */
export function rawLength(raw: string, length: number): number {
  let end = length;
  for (const hidden of raw.matchAll(INVISIBLE)) {
    if (hidden.index >= end) break;
    end += hidden[0].length;
  }
  return end;
}
