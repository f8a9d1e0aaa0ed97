// biome-ignore-all lint/suspicious/noControlCharactersInRegex: escape sequences begin with ESC

/** Control sequences such as colours, strings such as links, and short escapes. */
const COMPLETE = /(\x1b(?:\[[0-?]*[ -/]*[@-~]|\][^\x07\x1b]{0,4096}(?:\x07|\x1b\\)|[ -/]*[0-Z\\^-~]))/;
const UNFINISHED = /\x1b(?:\[[ -?]{0,256}|\][^\x07\x1b]{0,4096}\x1b?|[ -/]{0,8})$/;

/** Finds the terminal escape sequences of a text that comes in pieces. */
export class EscapeSplitter {
  #held = "";

  /** Gives plain text at the even places, and one whole sequence at each odd one. */
  split(piece: string, last: boolean): string[] {
    const text = this.#held + piece;
    if (!text.includes("\x1b")) return [text];
    const cut = (last ? undefined : UNFINISHED.exec(text)?.index) ?? text.length;
    this.#held = text.slice(cut);
    return text.slice(0, cut).split(COMPLETE);
  }
}

/** Whether a sequence moves the cursor to the start of its line, as CR does. */
export function isReturn(sequence: string): boolean {
  return /^.\[(?:[01]?G|\d{2,}D)$/.test(sequence);
}
