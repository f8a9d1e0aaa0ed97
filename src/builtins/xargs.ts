import { nameFromBytes } from "../base/file-names.js";
import { quotePlainly } from "../base/quote.js";
import type { Status } from "../result/status.js";
import { ArgumentBatch, USUAL_SIZE } from "./support/batching.js";
import { Fatal, Unsupported } from "./support/errors.js";
import { expandEscapes } from "./support/escapes.js";
import type { Builtin, BuiltinWork, Input, Io } from "./support/io.js";
import { Options, toCount } from "./support/options.js";
import { linesOf } from "./support/text.js";

const OPTIONS = {
  zero: "-0 --null",
  delimiter: "-d= --delimiter=",
  file: "-a= --arg-file=",
  most: "-n= --max-args=",
  lines: "-L=",
  replace: "-I= --replace=",
  size: "-s= --max-chars=",
  processes: "-P= --max-procs=",
  unlessEmpty: "-r --no-run-if-empty",
  verbose: "-t --verbose",
};

/** What `-P 0` stands for. */
const MOST_PROCESSES = 256;

/** An argument, and whether a line that counts for -L ends with it. */
type Item = readonly [bytes: string, endsLine: boolean];

export const xargs: Builtin = (args, env) => {
  const options = new Options(args, OPTIONS, 1, "command");
  const command = options.operands.length > 0 ? options.operands : ["echo"];
  const positive = (name: "most" | "lines" | "size"): number | undefined => {
    const text = options.value(name);
    if (text !== undefined && toCount(text, "number") < 1) throw new Fatal(`the value ${text} should be 1 or more`);
    return text === undefined ? undefined : Number(text);
  };
  const [most, lines, placeholder] = [positive("most"), positive("lines"), options.value("replace")];
  if (
    [most === 1 && placeholder ? undefined : most, lines, placeholder].filter((each) => each !== undefined).length >
      1 ||
    placeholder === ""
  )
    throw new Unsupported("more than one of -n, -L and -I");
  const delimiter = delimiterOf(options.last("zero", "delimiter") === "zero" ? "\\0" : options.value("delimiter"));
  const processes = toCount(options.value("processes") ?? "1", "number") || MOST_PROCESSES;
  const size = positive("size");
  const batch = new ArgumentBatch(command, env, size ?? USUAL_SIZE);
  const job: BuiltinWork = async (io) => {
    const pool = new Pool(io, processes, options.has("verbose"), (argv) =>
      io.start(argv, { env, withoutInput: !options.has("file") }),
    );
    let [lineCount, tellsOfNul] = [0, true];
    const use = async ([bytes, endsLine]: Item): Promise<void> => {
      const text = /^[ -~]*$/.test(bytes) ? bytes : nameFromBytes(Buffer.from(bytes, "latin1"));
      if (tellsOfNul && text.includes("\0")) {
        tellsOfNul = false;
        await io.say("WARNING: an argument ends at a NUL in the input. If NULs separate the items, use -0.");
      }
      if (placeholder) return pool.run(filledIn(command, placeholder, text, size));
      const word = beforeNul(text);
      if (!batch.add(word)) {
        if (batch.length > 0 && !lines) await pool.run(batch.take());
        if (lines || !batch.add(word)) throw new Fatal("argument line too long");
      }
      if (batch.length === most || (endsLine && lines && ++lineCount % lines === 0)) await pool.run(batch.take());
    };
    try {
      await io.withInput(options.value("file") ?? "-", async (input) => {
        for await (const item of itemsOf(input, delimiter, placeholder !== undefined)) {
          if (pool.hasGivenUp) break;
          await use(item);
        }
      });
    } finally {
      // What came before a stray quote is still used.
      if (batch.length > 0) await pool.run(batch.take());
      await pool.drain();
    }
    if (pool.count === 0 && !placeholder && !options.has("unlessEmpty")) await pool.run(command);
    await pool.drain();
    return pool.status;
  };
  return Object.assign(job, { startsCommands: true });
};

/** An argument ends at a NUL. */
const beforeNul = (text: string): string => text.split("\0", 1)[0] as string;

/** The command for one line under -I. `size` is the limit that -s has set. */
function filledIn(command: readonly string[], placeholder: string, line: string, size: number | undefined): string[] {
  const argv = command.map((each, index) => (index > 0 ? beforeNul(each.replaceAll(placeholder, () => line)) : each));
  if (size !== undefined && Buffer.byteLength(argv.join(" ")) >= size) throw new Fatal("argument line too long");
  return argv;
}

function delimiterOf(text: string | undefined): string | undefined {
  const bytes = text === undefined ? undefined : expandEscapes(text, "format", "coreutils")[0];
  if (bytes && bytes.length !== 1) throw new Fatal("the delimiter has to be one character, or an escape such as \\n");
  return bytes?.toString("latin1");
}

/** Without a delimiter, blanks separate, and quotes and backslashes protect. With `wholeLines`, only newlines separate. */
async function* itemsOf(input: Input, delimiter: string | undefined, wholeLines: boolean): AsyncIterable<Item> {
  let word: string | undefined;
  for await (const lines of linesOf(input, delimiter ?? "\n")) {
    for (const line of lines) {
      if (delimiter !== undefined) {
        yield [line, true];
        continue;
      }
      let isContinued = false;
      for (const [token, single, double, escaped] of (word === undefined
        ? line.replace(/^[ \t-\r]+/, "")
        : line
      ).matchAll(/[ \t]+|'([^']*)'|"([^"]*)"|\\(.?)|[^ \t'"\\]+|['"]/gs)) {
        if (token === "'" || token === '"')
          throw new Fatal(
            `unmatched ${token === "'" ? "single" : "double"} quote; quotes are special unless you use -0`,
          );
        isContinued = escaped === "";
        if (!/^[ \t]/.test(token) || (wholeLines && word !== undefined))
          word = (word ?? "") + (isContinued ? "\n" : (single ?? double ?? escaped ?? token));
        else if (word !== undefined) {
          yield [word, false];
          word = undefined;
        }
      }
      if (isContinued || word === undefined) continue;
      yield [word, true];
      word = undefined;
    }
  }
  if (word !== undefined) yield [word, true];
}

/** Runs commands a few at a time, and works out the status of xargs from theirs. */
class Pool {
  status = 0;
  count = 0;
  readonly #io: Io;
  readonly #size: number;
  readonly #isVerbose: boolean;
  readonly #start: (argv: readonly string[]) => Promise<Status>;
  readonly #running = new Set<Promise<void>>();

  constructor(io: Io, size: number, isVerbose: boolean, start: (argv: readonly string[]) => Promise<Status>) {
    this.#io = io;
    this.#size = size;
    this.#isVerbose = isVerbose;
    this.#start = start;
  }

  get hasGivenUp(): boolean {
    return this.status > 123;
  }

  /** Resolves when there is room for another. */
  async run(argv: readonly string[]): Promise<void> {
    if (this.hasGivenUp) return;
    this.count++;
    if (this.#isVerbose)
      await (await this.#io.create("/dev/stderr", "a")).write(Buffer.from(`${argv.map(quotePlainly).join(" ")}\n`));
    const ended: Promise<void> = this.#start(argv)
      .then((status) => this.#judge(argv[0] as string, status))
      // It rejects only if the stage has been stopped.
      .catch(() => this.#note(125))
      .finally(() => this.#running.delete(ended));
    this.#running.add(ended);
    while (this.#running.size >= this.#size) await Promise.race(this.#running);
  }

  #note(status: number): void {
    if (!this.hasGivenUp) this.status = status;
  }

  async #judge(name: string, status: Status): Promise<void> {
    if (status.kind === "unstarted") return this.#note(status.code === "ENOENT" ? 127 : 126);
    if (status.kind === "exited" && status.code !== 255) return status.code === 0 ? undefined : this.#note(123);
    this.#note(status.kind === "exited" ? 124 : 125);
    await this.#io.say(
      `${name}: ${status.kind === "signaled" ? `terminated by ${status.signal}` : "exited with status 255"}; aborting`,
    );
  }

  async drain(): Promise<void> {
    await Promise.all(this.#running);
  }
}
