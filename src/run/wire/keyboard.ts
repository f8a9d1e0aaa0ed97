import { lazy } from "../../base/lazy.js";
import { ignore } from "../../base/promise.js";
import { Timer } from "../../base/timer.js";
import type { Terminal } from "../../engine/engine.js";
import type { Writer } from "../../engine/handles.js";

const [CTRL_C, CTRL_D, LINE_FEED, RETURN, CTRL_BACKSLASH] = [0x03, 0x04, 0x0a, 0x0d, 0x1c];
const END_OF_FILE = Uint8Array.of(CTRL_D);
/** A terminal that edits lines silently drops what passes 4,095 bytes on one line. */
const LONGEST_LINE = 4000;

/** Types bytes into a terminal. */
export class Keyboard {
  readonly #terminal: Terminal;
  readonly #writer: Writer;
  readonly #onSignalKey: (signal: NodeJS.Signals) => void;
  #column = 0;
  #repeat: Timer | undefined;
  #open = true;
  /** The terminal's own answers may come while typed keys are still being written. */
  #writing: Promise<boolean> = Promise.resolve(true);

  constructor(terminal: Terminal, writer: Writer, onSignalKey: (signal: NodeJS.Signals) => void) {
    this.#terminal = terminal;
    this.#writer = writer;
    this.#onSignalKey = onSignalKey;
  }

  async write(keys: Uint8Array): Promise<boolean> {
    const signals = this.#terminal.sendsSignals();
    const editsLines = lazy(() => this.#terminal.inputModes()?.editsLines === true);
    const pieces: Uint8Array[] = [];
    let start = 0;
    for (let index = 0; index < keys.length; index++) {
      const key = keys[index];
      if (key === LINE_FEED || key === RETURN || key === CTRL_D) this.#column = 0;
      else if (++this.#column > LONGEST_LINE) {
        // Ctrl-D in mid-line hands the program what has been typed so far, and adds nothing.
        pieces.push(keys.subarray(start, index), ...(editsLines() ? [END_OF_FILE] : []));
        [start, this.#column] = [index, 1];
      }
    }
    if (signals && keys.includes(CTRL_C)) this.#onSignalKey("SIGINT");
    if (signals && keys.includes(CTRL_BACKSLASH)) this.#onSignalKey("SIGQUIT");
    const bytes = Buffer.concat([...pieces, keys.subarray(start)]);
    this.#writing = this.#writing.then(() => this.#writer.write(bytes));
    return this.#writing;
  }

  /** A terminal has no lasting EOF: each Ctrl-D ends one read. So it is pressed now, and again every so often. */
  async end(wait = 50): Promise<void> {
    if (this.#column > 0 && this.#terminal.inputModes()?.editsLines) await this.write(END_OF_FILE);
    this.#column = 0;
    if (!(await this.write(END_OF_FILE)) || !this.#open) return;
    this.#repeat = new Timer(wait, () => this.end(Math.min(wait * 2, 1000)).catch(ignore)).keepAlive(false);
  }

  close(): void {
    this.#open = false;
    this.#repeat?.cancel();
    this.#writer.close();
  }
}
