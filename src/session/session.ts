import type { Readable, Writable } from "node:stream";
import { callSite } from "../base/call-site.js";
import { lazy } from "../base/lazy.js";
import { checkForLostSecret } from "../base/lost-secret.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { Secret } from "../base/secret.js";
import { trimLineEnds } from "../base/text.js";
import { nextTurn } from "../base/timer.js";
import { isBytes, isRecord } from "../base/types.js";
import { type Duration, toMilliseconds } from "../base/units.js";
import { warn } from "../base/warn.js";
import { encodeText } from "../io/encoding.js";
import type { Labels, Result } from "../result/result.js";
import { liveView, Running, type RunningStage } from "../run/running.js";
import { stageAt } from "../run/state/task.js";
import type { Dialogue, Question } from "./dialogue.js";
import type { Connection } from "./open.js";
import { checkPattern, type Match, type Named, type Pattern } from "./patterns.js";

/** @internal */
export const sessions: () => typeof import("#session") = lazy(() => require("#session"));

/** One stage of a {@link Session}. */
export interface SessionStage extends RunningStage {
  /** Its own stderr, live. It is drained whether or not this is read. */
  readonly stderr: Readable;
}

/** How to wait for a pattern. */
export interface ExpectOptions {
  /** How long to wait; 30 seconds by default. */
  readonly timeout?: Duration | undefined;
  /** Which output to search; both by default. */
  readonly from?: "stdout" | "stderr" | "both" | undefined;
  /** On a terminal, match colour codes and CRLF as they are instead of ignoring them. */
  readonly raw?: boolean | undefined;
}

/** What `expectAny` gives: a union, told apart by the `name` of the pattern that matched. */
export type NamedMatch<Name extends string> = Name extends unknown ? Match & Readonly<Record<"name", Name>> : never;

/**
 * A run in progress with its streams open, from `.open()`.
 *
 * Once a dialogue has begun, output never holds the program up. At least the last 4 MiB of unmatched output can be
 * searched. `result.stdout` holds the last 4 MiB of the dialogue and all that follows `wait()`; `stdoutTruncated` says
 * whether that is everything.
 *
 * @example
 * ```ts
 * import { cmd } from "pipewright";
 *
 * await using repl = cmd("node", "--interactive").pty().open();
 * await repl.expect("> ");
 * console.log(await repl.ask("6 * 7", "> "));
 * ```
 */
export class Session<Names extends Labels = Labels> extends Running<Names, SessionStage> {
  /** The input of the first stage. */
  readonly stdin: Writable;
  readonly #connection: Connection;
  readonly #dialogue: Dialogue;

  /** @internal */
  constructor(connection: Connection) {
    const { run, transcript, stderr, screen } = connection;
    const withStderr = [...stderr].map(([stage, live]) =>
      Object.defineProperty(liveView(run, stage), "stderr", { get: () => live.stream, enumerable: true }),
    );
    super(run, withStderr);
    this.stdin = connection.stdin;
    this.#connection = connection;
    this.#dialogue = new (sessions().Dialogue)(run, transcript, screen);
  }

  /** The output of the last stage. What is read from it is not in the result. */
  get stdout(): Readable {
    return this.#connection.stdout.live.stream;
  }

  /** Closes stdin, captures whatever stdout nobody is reading, and waits for the end of the run. */
  override wait(): Promise<Result<Names>> {
    this.stdin.end();
    this.#connection.stdout.absorb("keep");
    return super.wait();
  }

  /**
   * Waits for a pattern in the output, and consumes the output up to its end. Throws an {@link ExpectError} on a timeout or EOF.
   *
   * On a pipe, a pattern that does not match the output as it was written is tried without its colours.
   */
  async expect(pattern: Pattern, options: ExpectOptions = {}): Promise<Match> {
    const { name: _, ...match } = await this.#dialogue.ask(this.#question("expect()", [["", pattern]], options));
    return match;
  }

  /** Waits for whichever of several patterns appears first. */
  async expectAny<const Name extends string>(
    patterns: Readonly<Record<Name, Pattern>>,
    options: ExpectOptions = {},
  ): Promise<NamedMatch<Name>> {
    const named = isRecord(patterns) ? Object.entries<Pattern>(patterns) : [];
    if (named.length === 0)
      refuse("expectAny()", patterns, 'named patterns, such as { ready: "listening", done: EOF }');
    return (await this.#dialogue.ask(this.#question("expectAny()", named, options))) as NamedMatch<Name>;
  }

  /** Writes to stdin. On a terminal these are keys: `"\x03"` is Ctrl-C and `"\x04"` is Ctrl-D. */
  send(text: string | Uint8Array | Secret): void {
    const { run } = this.#connection;
    if (text instanceof Secret) run.context.masker.add(text);
    else if (typeof text !== "string" && !isBytes(text)) refuse("send()", text, "a string, bytes or a secret");
    if (typeof text === "string") checkForLostSecret("send()", text);
    if (run.task.plan.settings.io?.[0])
      warn("NO_EFFECT", "send() reaches nobody: the pipeline has its own stdin. Leave that setting out.", callSite());
    if (this.stdin.writableEnded)
      throw new Error("send(): stdin is already closed. Send everything before wait() or stdin.end().");
    this.stdin.write(isBytes(text) ? text : encodeText(Secret.reveal(text), stageAt(run.task, 0).inherited.encoding));
  }

  /** Writes a line to stdin, and presses Enter. */
  sendLine(text: string | Secret = ""): void {
    this.send(text);
    this.send(this.#connection.keyboard ? "\r" : "\n");
  }

  /**
   * Waits until the terminal's echo is off, then sends the text as a secret, and presses Enter. It waits because programs
   * print their prompt and then turn echo off, which throws away what has been typed by then.
   *
   * Where echo tells nothing, as through ssh, on Windows or without a terminal, it waits for 200 ms without output. At
   * the end of the output, or after `timeout` (30 seconds by default), it throws an {@link ExpectError} and has sent nothing.
   */
  async sendPassword(text: string | Secret, options: Pick<ExpectOptions, "timeout"> = {}): Promise<void> {
    const site = callSite();
    if (typeof text !== "string" && !(text instanceof Secret))
      throw new TypeError(`sendPassword(): expected a string or a secret, but got a value of type ${typeof text}.`);
    if (typeof text === "string") checkForLostSecret("sendPassword()", text);
    const { timeout = 30_000 } = checkOptions("sendPassword()", options, ["timeout"]);
    const password = typeof text === "string" ? new Secret(text) : text;
    this.#connection.run.context.masker.add(password);
    this.#keepOutputFlowing();
    await sessions().untilPasswordPrompt(this.#connection, toMilliseconds(timeout, "sendPassword() timeout"), site);
    this.sendLine(password);
  }

  /** Sends a line and waits for the next prompt. Gives the reply without the echo, the prompt or trailing line ends. */
  async ask(line: string | Secret, prompt: Pattern, options: ExpectOptions = {}): Promise<string> {
    if (typeof line !== "string" && !(line instanceof Secret)) refuse("ask()", line, "a string or a secret");
    const question = this.#question("ask()", [["", prompt]], options);
    const echoed = this.#connection.keyboard?.echo === true && options.from !== "stderr";
    const { before } = await this.#dialogue.ask({
      ...question,
      line: { text: Secret.reveal(line), echoed, send: () => this.sendLine(line) },
    });
    return trimLineEnds(before);
  }

  /** The visible text of a `.pty()` session, row by row, without trailing blanks. Secrets are masked. */
  async screen(): Promise<string> {
    const { run, screen } = this.#connection;
    if (!screen) throw new Error("screen(): this session has no terminal. Add .pty() before .open().");
    this.#keepOutputFlowing();
    // The output passes from the terminal to a pipe, and from there to the session.
    for (let hop = 0; hop < 2; hop++) {
      run.context.outputs.catchUp(run.scope);
      await nextTurn();
    }
    return screen.text(run.context.masker.mask);
  }

  #keepOutputFlowing(): void {
    const { stdout } = this.#connection;
    if (!this.stdin.writableEnded || stdout.mode !== "keep") stdout.absorb("window");
  }

  /** Changes the size of the terminal. */
  resize(cols: number, rows: number): void {
    const { run, keyboard, screen } = this.#connection;
    checkInteger("resize() cols", cols, 1, 65_535);
    checkInteger("resize() rows", rows, 1, 65_535);
    if (!keyboard && !screen) throw new Error("resize(): this session has no terminal. Add .pty() before .open().");
    for (const terminal of run.context.terminals) terminal.resize(cols, rows);
    screen?.resize({ cols, rows });
  }

  /**
   * Hands the user's terminal to the program until the run ends, then restores it and settles as {@link wait} does.
   *
   * It first shows the output that no `expect` has consumed. It puts the terminal in raw mode, and follows its size.
   * The terminal is also restored if the parent exits, throws or is signalled; so are the alternate screen, the cursor
   * and mouse reporting. What the user sees is not masked.
   */
  async interact(): Promise<Result<Names>> {
    const { transcript, stdout, keyboard, screen } = this.#connection;
    if (screen) screen.answers = !(process.stdin.isTTY && process.stdout.isTTY);
    stdout.absorb("window");
    const resize = keyboard && ((cols: number, rows: number) => this.resize(cols, rows));
    const takeBack = sessions().handOver({ stdin: this.stdin, transcript, resize });
    try {
      return await super.wait();
    } finally {
      takeBack();
    }
  }

  #question(where: string, patterns: Named, options: ExpectOptions): Question {
    const { timeout = 30_000, from = "both", raw } = checkOptions(where, options, ["timeout", "from", "raw"]);
    if (!["stdout", "stderr", "both"].includes(from)) refuse(`${where} from`, from, '"stdout", "stderr" or "both"');
    this.#keepOutputFlowing();
    return {
      patterns: patterns.map(([name, pattern]) => [name, checkPattern(where, pattern)]),
      channels: from === "both" ? ["stdout", "stderr"] : [from],
      timeout: toMilliseconds(timeout, `${where} timeout`),
      plain: !checkFlag(`${where} raw`, raw),
      site: callSite(),
    };
  }
}
