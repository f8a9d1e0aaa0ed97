/** The cursor is on by default. The rest are off: cursor keys, the alternate screen, mouse and focus reports, bracketed paste. */
const CURSOR = "25";
const TRACKED = new Set([CURSOR, "1", "47", "1047", "1049", "1000", "1002", "1003", "1004", "1006", "2004"]);

// biome-ignore lint/suspicious/noControlCharactersInRegex: terminal modes are switched with ESC
const SWITCH = /\x1b\[\?([\d;]+)([hl])/g;

/** The modes that a program has switched on the user's screen. One that is killed cannot switch them back itself. */
export class ScreenModes {
  readonly #changed = new Set<string>();
  /** A sequence may be split between chunks. */
  #tail = "";

  watch(chunk: Buffer): void {
    const text = this.#tail + chunk.toString("latin1");
    for (const [, modes = "", state] of text.matchAll(SWITCH)) {
      for (const mode of modes.split(";").filter((each) => TRACKED.has(each))) {
        if ((state === "h") === (mode === CURSOR)) this.#changed.delete(mode);
        else this.#changed.add(mode);
      }
    }
    this.#tail = text.slice(-32);
  }

  /** The sequences that switch them back. */
  undo(): string {
    const sequences = [...this.#changed].map((mode) => `\x1b[?${mode}${mode === CURSOR ? "h" : "l"}`);
    this.#changed.clear();
    return sequences.join("");
  }
}
