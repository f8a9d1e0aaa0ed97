import { codeOf } from "../../base/errno.js";
import type { Regex } from "../../patterns/regex.js";
import { Fatal } from "../support/errors.js";
import type { Io } from "../support/io.js";
import { reasonOf } from "../support/io.js";
import type { Characters } from "../support/locale.js";
import { bytesOf, LONGEST_LINE } from "../support/text.js";
import type { Action, Command } from "./commands.js";
import { listed } from "./escapes.js";
import { Selection } from "./selection.js";
import { LineReader, LineWriter, tooLong } from "./streams.js";
import { Replacing } from "./substitute.js";

export interface EditorStyle {
  readonly isQuiet: boolean;
  readonly end: string;
  readonly width: number;
  readonly characters: Characters;
}

/** Runs a script over streams of lines. Each begins with an empty hold space. */
export class Editor {
  /** Set by `q` and `Q`. */
  exitCode: number | undefined;
  readonly #io: Io;
  readonly #commands: readonly Command[];
  readonly #style: EditorStyle;
  readonly #written = new Map<string, LineWriter>();
  readonly #read = new Map<string, LineReader>();
  /** What `a`, `r` and `R` have queued for the end of the cycle. */
  readonly #appended: (string | { readonly file: string })[] = [];
  #space = "";
  #hasEnd = true;
  #hold = "";
  #holdHasEnd = true;
  #lastRegex: Regex | undefined;

  constructor(io: Io, commands: readonly Command[], style: EditorStyle) {
    this.#io = io;
    this.#commands = commands;
    this.#style = style;
  }

  /** Makes the files of `w`, which exist even if nothing is written. */
  async createFiles(stdout: LineWriter): Promise<void> {
    for (const { action } of this.#commands) {
      const file = action.name === "s" || action.name === "w" || action.name === "W" ? action.file : undefined;
      if (file === undefined || this.#written.has(file)) continue;
      const output = await this.#io.create(file, "w").catch((error) => {
        throw codeOf(error) ? new Fatal(`couldn't open file ${file}: ${reasonOf(error)}`, 4) : error;
      });
      this.#written.set(
        file,
        file === "/dev/stdout" ? stdout : new LineWriter(output, this.#style.end, this.#style.characters),
      );
    }
  }

  #regexOf(regex: Regex | undefined): Regex {
    this.#lastRegex = regex ?? this.#lastRegex;
    if (!this.#lastRegex) throw new Fatal("no previous regular expression");
    return this.#lastRegex;
  }

  async #flush(output: LineWriter): Promise<void> {
    for (const writer of new Set([output, ...this.#written.values()])) await writer.flush();
  }

  /** What has been printed goes out before any wait, so that a reader down the pipe has it. */
  async #hasMore(input: LineReader, output: LineWriter): Promise<boolean> {
    await this.#flush(output);
    return input.fill();
  }

  async edit(input: LineReader, output: LineWriter): Promise<void> {
    const [io, commands, { isQuiet, end, characters }] = [this.#io, this.#commands, this.#style];
    const selections = commands.map((command) => new Selection(command));
    let [steps, restarts, hasReplaced] = [0, false, false];
    this.#hold = "";
    while (this.exitCode === undefined && (restarts || input.isReady || (await this.#hasMore(input, output)))) {
      if (!restarts) {
        this.#space = input.take();
        this.#hasEnd = input.hadEnd;
        hasReplaced = false;
      }
      restarts = false;
      let prints = !isQuiet;
      for (let index = 0; index < commands.length; ) {
        const pause = ++steps % 32 === 0 ? (output.isFull ? this.#flush(output) : io.pause()) : undefined;
        if (pause) await pause;
        const { action, to, isNegated } = commands[index] as Command;
        const selection = selections[index++] as Selection;
        const { question } = selection;
        const isLast =
          (question?.kind === "last" || to?.kind === "last") && !input.isReady && !(await this.#hasMore(input, output));
        const answer = question?.kind === "pattern" ? this.#regexOf(question.regex).test(this.#space) : isLast;
        if (
          selection.takes(input.number, typeof answer === "boolean" ? answer : await io.finish(answer), isLast) ===
          isNegated
        ) {
          if (action.name === "{") index = action.target;
          continue;
        }
        switch (action.name) {
          case "s": {
            const replacing = new Replacing(
              action,
              this.#regexOf(action.regex),
              this.#space,
              characters.alphabet.hasWideClasses,
            );
            if (!replacing.advance()) await io.finish(replacing.finish());
            const { result } = replacing;
            if (result === undefined) break;
            this.#space = result;
            hasReplaced = true;
            if (action.prints) output.line(result, this.#hasEnd);
            if (action.file !== undefined) this.#written.get(action.file)?.line(result, this.#hasEnd);
            break;
          }
          case "b":
          case "t":
          case "T":
            if (action.name === "b" || hasReplaced === (action.name === "t")) index = action.target;
            hasReplaced &&= action.name === "b";
            break;
          case "c":
          case "d":
          case "D":
            if (action.name === "c" && !selection.isInside && action.text) output.line(action.text.slice(0, -1));
            restarts = action.name === "D" && this.#space.includes(end);
            if (restarts) this.#space = this.#space.slice(this.#space.indexOf(end) + 1);
            [prints, index] = [false, commands.length];
            break;
          case "n":
          case "N":
            if (!input.isReady && !(await this.#hasMore(input, output))) {
              index = commands.length;
              break;
            }
            if (action.name === "n" && !isQuiet) output.line(this.#space, this.#hasEnd);
            if (this.#appended.length > 0) await this.#append(output);
            this.#space = (action.name === "N" ? this.#space + end : "") + input.take();
            [this.#hasEnd, hasReplaced] = [input.hadEnd, false];
            break;
          case "q":
          case "Q":
            this.exitCode = (action.number ?? 0) % 256;
            [prints, index] = [prints && action.name === "q", commands.length];
            if (action.name === "Q") this.#appended.length = 0;
            else this.#appended.unshift("");
            break;
          case "R":
            await this.#queueLineOf(action.file);
            break;
          default:
            this.#apply(action, input, output);
        }
        if (this.#space.length + this.#hold.length > LONGEST_LINE) throw tooLong();
      }
      if (prints) output.line(this.#space, this.#hasEnd);
      if (this.#appended.length > 0 && !restarts) await this.#append(output);
    }
    await this.#flush(output);
  }

  /** The commands that neither jump nor wait. */
  #apply(action: Action, input: LineReader, output: LineWriter): void {
    const { end, characters, width } = this.#style;
    const [space, hasEnd, hold] = [this.#space, this.#hasEnd, this.#hold];
    switch (action.name) {
      case "a":
      case "r":
        this.#appended.push("text" in action ? action.text : action);
        break;
      case "i":
        if (action.text) output.line(action.text.slice(0, -1));
        break;
      case "p":
      case "P":
      case "w":
      case "W": {
        const cut = action.name < "a" ? space.indexOf(end) : -1;
        ("file" in action ? this.#written.get(action.file) : output)?.line(
          cut < 0 ? space : space.slice(0, cut),
          cut >= 0 || hasEnd,
        );
        break;
      }
      case "=":
      case "F":
        output.line(action.name === "=" ? String(input.number) : characters.decode(bytesOf(input.name)));
        break;
      case "l":
        output.line(listed(characters.encode(space), action.number ?? width, end));
        break;
      case "y":
        this.#space = Array.from(space, (character) => action.table.get(character) ?? character).join("");
        break;
      case "z":
        this.#space = "";
        break;
      case "G":
        [this.#space, this.#hasEnd] = [space + end + hold, this.#holdHasEnd];
        break;
      case "H":
        [this.#hold, this.#holdHasEnd] = [hold + end + space, hasEnd];
        break;
      case "g":
      case "h":
      case "x":
        if (action.name !== "h") [this.#space, this.#hasEnd] = [hold, this.#holdHasEnd];
        if (action.name !== "g") [this.#hold, this.#holdHasEnd] = [space, hasEnd];
    }
  }

  /** A file that cannot be read counts as empty. */
  #open(file: string): Promise<Awaited<ReturnType<Io["open"]>> | undefined> {
    return this.#io
      .open(file === "-" ? "./-" : file)
      .catch((error) => (codeOf(error) ? undefined : Promise.reject(error)));
  }

  async #queueLineOf(file: string): Promise<void> {
    const { end, characters } = this.#style;
    if (!this.#read.has(file)) {
      const opened = [await this.#open(file)].flatMap((input) => (input ? [[input, file] as const] : []));
      this.#read.set(file, new LineReader(async () => opened.pop(), end, characters));
    }
    const reader = this.#read.get(file) as LineReader;
    if (await reader.fill()) this.#appended.push(reader.take() + (reader.hadEnd ? end : ""));
  }

  async #append(output: LineWriter): Promise<void> {
    for (const each of this.#appended.splice(0)) {
      output.text(typeof each === "string" ? each : "");
      const input = typeof each === "string" ? undefined : await this.#open(each.file);
      for (let chunk = await input?.read(); chunk; chunk = await input?.read()) await output.bytes(chunk);
      input?.close();
    }
  }
}
