import type { Matcher } from "../regex/automaton.js";
import { isSameFile } from "./files.js";
import type { Input, Io } from "./io.js";
import { bytesOf, linesOf } from "./text.js";

export interface SearchStyle {
  readonly invert: boolean;
  /** What is printed: lines, only their matches, a count, the names of files with or without a match, or nothing. */
  readonly report: "lines" | "only" | "count" | "matching" | "lacking" | "quiet";
  readonly most: number;
  /** Lines of context. If either is given, groups are set apart. */
  readonly before: number | undefined;
  readonly after: number | undefined;
  readonly numbered: boolean;
  readonly binary: "text" | "skipBinary" | undefined;
  readonly end: string;
  readonly nullNames: boolean;
}

/** Searches files for `grep`, and prints what is found. */
export class LineSearch {
  readonly #io: Io;
  readonly #matcher: Matcher;
  readonly #style: SearchStyle;
  #hasPrinted = false;

  constructor(io: Io, matcher: Matcher, style: SearchStyle) {
    this.#io = io;
    this.#matcher = matcher;
    this.#style = style;
  }

  /** Says whether any line was selected. */
  async run(input: Input, name: string, isNamed: boolean): Promise<boolean> {
    const [io, { report, nullNames, most }] = [this.#io, this.#style];
    const printsLines = report === "lines" || report === "only";
    if (printsLines && most > 1 && input.stats?.isFile() && isSameFile(input.stats, io.statOf(1)))
      return io.fail(`${name}: input file is also the output`).then(() => false);
    const lead = (mark: string): string => (isNamed ? bytesOf(name) + (nullNames ? "\0" : mark) : "");
    let count = 0;
    try {
      count = await this.#select(input, name, printsLines ? lead : undefined);
    } finally {
      if (report === "count") await io.write(`${lead(":")}${count}\n`);
      if (report === (count > 0 ? "matching" : "lacking")) await io.write(bytesOf(name) + (nullNames ? "\0" : "\n"));
    }
    return count > 0;
  }

  /** Gives the number of selected lines, and prints them if there is a `lead` for them. */
  async #select(input: Input, name: string, lead: ((mark: string) => string) | undefined): Promise<number> {
    const { invert, report, before = 0, after = 0, binary, end, numbered } = this.#style;
    const most = lead || report === "count" ? this.#style.most : Math.min(1, this.#style.most);
    const hasContext = this.#style.before !== undefined || this.#style.after !== undefined;
    let [count, number, lastPrinted, owed, isBinary, text] = [0, 0, -1, 0, false, ""];
    const read = async (): Promise<Buffer | undefined> => {
      const chunk = await input.read();
      isBinary ||= binary !== "text" && chunk?.includes(0) === true;
      // In a binary file a NUL ends a line too.
      return isBinary ? (chunk?.map((byte) => byte || 10) as Buffer | undefined) : chunk;
    };
    const print = (line: string, at: number, mark: string): void => {
      if (hasContext && this.#hasPrinted && at !== lastPrinted + 1) text += "--\n";
      [this.#hasPrinted, lastPrinted] = [true, at];
      const parts = report !== "only" ? [line] : (mark === ":") !== invert ? this.#matchesIn(line) : [];
      for (const part of parts) text += `${lead?.(mark)}${numbered ? at + mark : ""}${part}${end}`;
    };
    const recent: string[] = [];
    for await (const lines of linesOf({ read }, end)) {
      if (isBinary && binary === "skipBinary") return 0;
      for (const line of lines) {
        number++;
        if (count < most && this.#matcher.test(line) !== invert) {
          count++;
          if (!lead) continue;
          this.#hasPrinted ||= isBinary;
          if (isBinary) return this.#io.say(`${name}: binary file matches`).then(() => count);
          for (const [index, each] of recent.entries()) print(each, number - recent.length + index, "-");
          print(line, number, ":");
          [recent.length, owed] = [0, after];
        } else if (owed > 0 && !isBinary) {
          print(line, number, "-");
          owed--;
        } else if (before > 0 && recent.push(line) > before) recent.shift();
      }
      await this.#io.write(text);
      text = "";
      if (count >= most && owed === 0) break;
    }
    return count;
  }

  #matchesIn(line: string): string[] {
    const found: string[] = [];
    for (let start = 0; start < line.length; ) {
      const end = this.#matcher.longestAt(line, start);
      if (end > start) found.push(line.slice(start, end));
      start = Math.max(end, start + 1);
    }
    return found;
  }
}
