import { isUtf8 } from "node:buffer";
import { isWork } from "../../patterns/work.js";
import type { Searches } from "./any-pattern.js";
import { isSameFile } from "./files.js";
import type { Input, Io } from "./io.js";
import { isAscii } from "./locale.js";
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
  /** Bytes that are not UTF-8 count as binary, and are not printed. */
  readonly isUtf8: boolean;
}

/** Searches files for `grep`, and prints what is found. */
export class LineSearch {
  readonly #io: Io;
  readonly #searches: Searches;
  readonly #style: SearchStyle;
  #hasPrinted = false;

  constructor(io: Io, searches: Searches, style: SearchStyle) {
    this.#io = io;
    this.#searches = searches;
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
    let hasHeldBack = false;
    const isUnprintable = (part: string): boolean =>
      this.#style.isUtf8 && binary !== "text" && !isAscii(part) && !isUtf8(Buffer.from(part, "latin1"));
    const print = (parts: readonly string[], at: number, mark: string): void => {
      const isHeldBack = parts.some(isUnprintable);
      hasHeldBack ||= isHeldBack;
      if (isHeldBack) return;
      if (hasContext && this.#hasPrinted && at !== lastPrinted + 1) text += "--\n";
      [this.#hasPrinted, lastPrinted] = [true, at];
      for (const part of parts) text += `${lead?.(mark)}${numbered ? at + mark : ""}${part}${end}`;
    };
    const partsOf = (line: string, mark: string): string[] | Promise<string[]> =>
      report !== "only" ? [line] : (mark === ":") !== invert ? this.#matchesIn(line) : [];
    /** The latest lines that were not printed. It is cut back only now and then, which keeps that linear. */
    let recent: string[] = [];
    for await (const lines of linesOf({ read }, end, invert || numbered || hasContext ? [] : this.#searches.required)) {
      if (isBinary && binary === "skipBinary") return 0;
      for (const line of lines) {
        number++;
        const pause = number % 64 === 0 ? this.#io.pause() : undefined;
        if (pause) await pause;
        const { matcher, characters } = this.#searches.for(line);
        const answer = count < most ? matcher.test(characters.decode(line)) : invert;
        if ((typeof answer === "boolean" ? answer : await this.#io.finish(answer)) !== invert) {
          count++;
          if (!lead) continue;
          this.#hasPrinted ||= isBinary;
          if (isBinary) return this.#io.say(`${name}: binary file matches`).then(() => count);
          if (recent.length > before) recent = recent.slice(-before);
          for (const [index, each] of recent.entries())
            print(await partsOf(each, "-"), number - recent.length + index, "-");
          print(report === "only" ? await partsOf(line, ":") : [line], number, ":");
          [recent.length, owed] = [0, after];
        } else if (owed > 0 && !isBinary) {
          print(await partsOf(line, "-"), number, "-");
          owed--;
        } else if (before > 0 && recent.push(line) > 2 * before) recent = recent.slice(-before);
      }
      await this.#io.write(text);
      text = "";
      if (count >= most && owed === 0) break;
    }
    if (hasHeldBack && binary !== "skipBinary") await this.#io.say(`${name}: binary file matches`);
    return count;
  }

  async #matchesIn(bytes: string): Promise<string[]> {
    const { matcher, characters } = this.#searches.for(bytes);
    const line = characters.decode(bytes);
    const found: string[] = [];
    for (let start = 0; start < line.length; ) {
      const answer = matcher.exec(line, start);
      const match = isWork(answer) ? await this.#io.finish(answer) : answer;
      if (!match) break;
      if (match[0] !== "") found.push(characters.encode(match[0]));
      start = match.index + (match[0].length || ((line.codePointAt(match.index) ?? 0) > 0xffff ? 2 : 1));
      const pause = this.#io.pause();
      if (pause) await pause;
    }
    return found;
  }
}
