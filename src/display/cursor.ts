import { stripVTControlCharacters } from "node:util";
import { KiB } from "../base/units.js";
import { widthOf } from "./width.js";

export type StreamName = "stdout" | "stderr";

/** Somebody whose unfinished line is at the cursor. */
export interface LineOwner {
  /** Its line has been taken off the screen or, where that cannot be done, ended. */
  lostLine(wasErased: boolean): void;
}

/** Of a longer line, nothing is kept. */
const LONGEST_FOLLOWED = 16 * KiB;

/** The state of the line at the cursor. Two streams that lead to one place share it. */
export class Cursor {
  isMidLine = false;
  owner: { readonly who: LineOwner; readonly stream: StreamName } | undefined;
  /** What has been written since the cursor was at the margin, with a character for each byte. */
  #line: string | undefined = "";

  follow(output: Uint8Array | string): void {
    const from = output.at(-1) === 10 || output.at(-1) === "\n" ? -1 : -LONGEST_FOLLOWED;
    const end = Buffer.from(
      (typeof output === "string" ? output.slice(from) : output.subarray(from)) as string,
    ).toString("latin1");
    const start = Math.max(end.lastIndexOf("\n"), end.lastIndexOf("\r")) + 1;
    const line = start > 0 ? end.slice(start) : this.#line?.concat(end);
    this.#line = line !== undefined && line.length < LONGEST_FOLLOWED ? line : undefined;
    this.isMidLine = !end.endsWith("\n");
  }

  /** Whether the line may end at the very edge of the window. */
  fills(columns: number): boolean {
    if (this.#line === undefined) return true;
    const pieces = stripVTControlCharacters(Buffer.from(this.#line, "latin1").toString()).split("\t");
    const width = pieces.reduce((sum, piece, index) => (index > 0 ? sum + 8 - (sum % 8) : sum) + widthOf(piece), 0);
    return width > 0 && width % columns === 0;
  }
}
