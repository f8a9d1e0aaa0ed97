import { checkFlag, checkInteger, refuse } from "../base/options.js";
import { type Duration, toMilliseconds } from "../base/units.js";
import { platform } from "../engine/platform/current.js";
import { withSettings } from "../plan/compose.js";
import type { Plan } from "../plan/plan.js";
import { Remote } from "../plan/remote.js";
import type { BuiltinsMode, Settings } from "../plan/settings.js";
import type { Observer } from "../result/observer.js";
import { checkText, type Path, toPath } from "./arguments.js";
import { type Description, describe, descriptionOf } from "./description.js";
import type { UserOptions, VariablesIn } from "./settings.js";
import {
  type EchoOptions,
  type EncodingOptions,
  type LimitOptions,
  type PtyOptions,
  type RetryOptions,
  type StopOptions,
  toEcho,
  toEncoding,
  toEnv,
  toLimits,
  toObserver,
  toRetryPolicy,
  toStopPolicy,
  toTerminal,
  toUser,
  type Variables,
} from "./settings.js";
import {
  type Descriptor,
  extraTarget,
  type FileAccess,
  type Input,
  type InputSource,
  inputData,
  inputSource,
  type OutputTarget,
  outputTarget,
} from "./targets.js";

/**
 * The settings of a {@link Pipeline}. Each gives a new pipeline and applies to the whole pipeline to its
 * left. The innermost wins; set twice on one pipeline, the later does. `undefined` for `.cwd()`, `.env()`,
 * `.input()`, `.timeout()` or `.signal()` leaves that setting alone, so that options can be passed straight through.
 */
export abstract class Configurable {
  /** @internal */
  constructor(plan: Plan, defaults: Settings | undefined) {
    describe(this, plan, defaults);
  }

  #with(settings: Settings): this {
    const { plan, defaults } = descriptionOf(this) as Description;
    return new (this.constructor as new (plan: Plan, defaults: Settings | undefined) => this)(
      withSettings(plan, settings),
      defaults,
    );
  }

  /** The working directory. A relative one nests in the outer one; relative programs, files and globs resolve against it. */
  cwd(directory: Path | undefined): this {
    return directory === undefined ? this : this.#with({ cwd: toPath(".cwd()", directory) });
  }

  /** Sets variables over `process.env` as it is when the run starts. `undefined` removes one. */
  env(variables: Variables | undefined): this;
  /** The same for an object whose type is an interface. */
  env<Shape extends VariablesIn<Shape>>(variables: Shape | undefined): this;
  env(variables: Variables | undefined): this {
    return variables === undefined ? this : this.#with({ env: toEnv(variables) });
  }

  /** Starts from an empty environment, with only what `.env()` sets on this pipeline or inside it. */
  cleanEnv(): this {
    return this.#with({ cleanEnv: true });
  }

  /** The name that the program is told it was called by. */
  argv0(name: string): this {
    return this.#with({
      argv0: checkText(".argv0()", typeof name === "string" ? name : refuse(".argv0()", name, "a string")),
    });
  }

  /** Puts every `node_modules/.bin` from the working directory upward first in PATH. */
  localBin(): this {
    return this.#with({ localBin: true });
  }

  /**
   * When `rm`, `cp`, `grep` and the other built-in commands run in place of programs. By default, `"fallback"`, that is
   * only if PATH has no program of the name. With `"prefer"` it is whenever the built-in knows all the options given.
   *
   * - What `xargs`, `find -exec` and `env` start is a stage in their `nested`. It is found as any other, is stopped
   *   with the run, and is answered by fakes and dry runs.
   * - `sed`, `find` and `expr` follow a UTF-8 locale in the stage's variables, with ranges in the order of the code
   *   points. Where another locale or the zone's name would change the result, the program runs if there is one. So it
   *   does for `uname -a`, in which systems differ.
   * - On Windows, `uname` answers as Git Bash does, with `MINGW64_NT-…`.
   */
  builtins(mode: BuiltinsMode): this {
    if (!["fallback", "prefer", "never"].includes(mode)) refuse(".builtins()", mode, '"fallback", "prefer" or "never"');
    return this.#with({ builtins: mode });
  }

  /**
   * Feeds data to stdin, then EOF.
   *
   * Chunks are written as they are, with nothing between them. Bytes are not copied, so leave them unchanged until the
   * run ends.
   *
   * Input that is never read is no error, and its source is closed. The rest of a server's request is read and dropped
   * instead, so that it can still be answered. A source that throws stops the run before the program can take half an
   * input for the whole. A stream or generator serves one run; using it again is a `TypeError`.
   */
  input(data: Input | undefined): this {
    return data === undefined ? this : this.#with({ io: { 0: inputData(data) } });
  }

  /** Where stdin comes from; `"null"` by default, so that nothing waits for a keyboard by accident. */
  stdin(from: InputSource): this {
    return this.#with({ io: { 0: inputSource(from) } });
  }

  /**
   * Where stdout goes; `"capture"` by default. `"spool"` captures it through a temporary file, for programs that
   * lose piped output when they exit early, as Node does after `process.exit()`.
   *
   * - `atomic` writes a temporary file beside the target, and renames it only if the pipeline succeeds. It keeps the
   *   target's mode, keeps its owner and group where the system allows, and follows a symlink. It does not `fsync`. A
   *   device or FIFO is written in place.
   * - Under `"spool"`, limits still hold. It is refused with `lines()`, `jsonLines()` and `open()`.
   *
   * - A Writable is never ended. Its error fails the run, and that includes a file stream's failure to open. If the
   *   reader of `process.stdout` or `process.stderr` leaves, the stage gets SIGPIPE instead.
   * - A `{ fd }` stays yours. A stage gets a copy as it starts, so keep it open until the last stage that uses it has.
   * - A FIFO given as `{ file }` is waited for without blocking the event loop. No wait takes a thread of Node's pool,
   *   so any number can go on at once.
   *
   * After `"inherit"`, `text()` and the other readers still get the output, and it is still shown. The program then
   * writes to a pipe, so it may leave out its colours.
   *
   * `{ onLine, separator }` takes a separator as `lines()` does. With `"\r"` it follows a progress bar.
   */
  stdout(to: OutputTarget | "stderr" | "spool"): this {
    return this.#with({ io: { 1: outputTarget("stdout", to) } });
  }

  /**
   * Where stderr goes; by default each stage's is captured. `"stdout"` shares one descriptor, so order is kept.
   *
   * These settings have no order. `.stderr("stdout").stdout({ file })` sends both streams to the file through one
   * descriptor, and so does naming the same file for both.
   */
  stderr(to: OutputTarget | "stdout"): this {
    return this.#with({ io: { 2: outputTarget("stderr", to) } });
  }

  /**
   * Gives the pipeline the script's own stdin, stdout and stderr. A reader such as `.text()` still gets the output.
   *
   * - An inheriting stage starts once all that the script has printed has gone out. `start()` and `open()` do not wait
   *   for that.
   * - While a stage shares the script's stdout, and that is a socket or the system is not Linux, the script's own
   *   writes to it block. A reader that stalls then holds up timers too.
   */
  inherit(): this {
    return this.#with({ io: { 0: { kind: "inherit" }, 1: { kind: "inherit" }, 2: { kind: "inherit" } } });
  }

  /**
   * Runs programs as another user, without the script's extra groups.
   *
   * Without `gid`, the group is the user's own. If the script lacks the privilege, the stage is `unstarted` and
   * nothing runs. The environment is not changed, so set `HOME` yourself. Function stages and file settings still act
   * as the script. `.user()` cannot be combined with `.pty()` or `.via()`.
   */
  user(user: UserOptions): this {
    return this.#with({ user: toUser(user) });
  }

  /** Opens a descriptor above 2. */
  fd(number: number, target: Descriptor | FileAccess): this {
    return this.#with({
      io: {
        [checkInteger(".fd() (0 to 2 are .stdin(), .stdout() and .stderr())", number, 3, 1023)]: extraTarget(target),
      },
    });
  }

  /** The exit codes that count as success, in place of 0. */
  accept(...codes: number[]): this {
    if (codes.length === 0) refuse(".accept()", codes, "at least one exit code");
    return this.#with({
      accept: codes.map((code) => checkInteger(".accept()", code, 0, platform.highestExitCode)),
    });
  }

  /** Resolves with `ok: false` instead of throwing when this pipeline fails. */
  nothrow(on = true): this {
    return this.#with({ nothrow: checkFlag(".nothrow()", on) });
  }

  /**
   * With `false`, only the last stage of a pipe decides, as in bash by default. Every stage still has its own status in the
   * result. A program that cannot be started, a timeout and an abort still fail the pipe.
   */
  pipefail(on = true): this {
    return this.#with({ pipefail: checkFlag(".pipefail()", on) });
  }

  /**
   * Goes on where bash does. It is meant for code that has to do just what a script did, as a translation has to.
   *
   * - A command whose program is missing, whose file or folder cannot be opened, or whose `$NAME` is not set says so on
   *   its stderr and exits with 127, 126 or 1. The other stages run, and `.succeeds()` gives `false`.
   * - In a template, the step after `;` or a newline always runs, and a failure in `$( )` or `<( )` does not count.
   * - A stage that dies of SIGPIPE has failed.
   * - Given to `withDefaults`, it lets an empty array stand where the program goes, as `$SUDO` may.
   */
  likeBash(on = true): this {
    return this.#with({ likeBash: checkFlag(".likeBash()", on) });
  }

  /**
   * Also shows captured output as it comes. `false` switches off a default.
   *
   * With a `prefix`, under live rows or when grouped, it shows whole lines:
   *
   * - An unfinished line, such as a question, is shown after 50 ms on a terminal and after 500 ms in a log.
   * - A progress bar that redraws its line is live on a terminal. Sequences that would move elsewhere or clear the
   *   screen are dropped.
   * - Each line has its own program's colours, and ends without any. They are kept in a log too.
   *
   * With `grouped: true` the output is shown when the run ends, or when the script does. Past 1 MiB it waits in a
   * temporary file.
   *
   * With `color: true`, programs are asked for colour through `FORCE_COLOR` and `CLICOLOR_FORCE`. That happens only if
   * the script's output is a terminal and `NO_COLOR` is not set, and not for a stage that writes to a pipe or a file.
   * The colours are shown, and the captured text has no escape sequences.
   */
  echo(options: EchoOptions | boolean = {}): this {
    return this.#with({ echo: toEcho(options) });
  }

  /**
   * Stops the pipeline after this long. Set before `.retry()` it bounds each try; after it, all of them together.
   *
   * A limit is not charged for a script that blocks its event loop: what had ended in time counts as having done so.
   */
  timeout(duration: Duration | undefined): this {
    return duration === undefined ? this : this.#with({ timeout: toMilliseconds(duration, ".timeout()") });
  }

  /** Stops the pipeline when the signal aborts. One that already has starts nothing. */
  signal(signal: AbortSignal | undefined): this {
    if (signal === undefined) return this;
    if (typeof signal?.aborted !== "boolean") refuse(".signal()", signal, "an AbortSignal, such as controller.signal");
    return this.#with({ signals: [signal] });
  }

  /**
   * Limits on silence, output and memory.
   *
   * Memory is sampled about every 50 ms, so a short spike can be missed, and pages shared by two processes count
   * twice. `peakMemory` is the largest sum seen. Runs without this limit do no sampling.
   */
  limit(limits: LimitOptions): this {
    return this.#with({ limit: toLimits(limits) });
  }

  /**
   * How stages are stopped: SIGTERM, then SIGKILL after 5 seconds, by default.
   *
   * The tree is suspended for a moment before the signal, so that nothing can fork out of reach. A process is known by
   * its pid and its start time, so a recycled pid is left alone. What a signal handler starts is left to finish.
   */
  stopWith(options: StopOptions): this {
    return this.#with({ stopWith: toStopPolicy(options) });
  }

  /**
   * Gives each stage its own session and process group, so that stopping reaches even children that shed their parent and
   * pipes.
   *
   * The parent's SIGINT, SIGTERM, SIGHUP and SIGQUIT are forwarded. Prompts on `/dev/tty` fail at once, where a
   * background group in the same session would hang.
   */
  ownGroup(): this {
    return this.#with({ ownGroup: true });
  }

  /** How long to wait, after the last stage has exited, for a background process to close a captured output; 1 second by default. */
  linger(duration: Duration): this {
    return this.#with({ linger: toMilliseconds(duration, ".linger()") });
  }

  /**
   * The encoding of output read as text and of string input; UTF-8 by default.
   *
   * It takes any WHATWG label, in which `"latin1"` means windows-1252. The tables are that standard's, and text comes
   * back the same or is refused. With `{ lossy: true }`, what cannot be converted is replaced instead. `result.stdout`
   * and a stage's `stderr` always replace.
   */
  encoding(label: string, options: EncodingOptions = {}): this {
    return this.#with({ encoding: toEncoding(label, options) });
  }

  /**
   * Puts a terminal at the pipeline's outer ends, so that programs colour, prompt and line-buffer. Off the native
   * engine it needs @lydell/node-pty.
   *
   * `posix_spawn` cannot put a process into another's session, so each stage leads its own, and only the first to
   * start has the terminal as its controlling one. Ctrl-C, Ctrl-\\ and resizes are passed to the others; Ctrl-Z is
   * not. In a sequence, each step controls the terminal in turn.
   *
   * The pipeline's input is typed into the terminal, and its output is what the terminal shows: lines end in CRLF,
   * and typed text is echoed. After the input, Ctrl-D is pressed, and again from time to time. Input is keystrokes, so
   * control characters act; use a pipe for binary data. stderr goes to the terminal too, unless you set it, as with
   * `.stderr("capture")`. `TERM` is inherited.
   *
   * A pipe on a terminal shares it so:
   *
   * | In a pipe | stdin | stdout | stderr | Can open `/dev/tty` |
   * | --- | --- | --- | --- | --- |
   * | First stage | terminal | pipe | terminal | yes |
   * | Middle stage | pipe | pipe | terminal | no |
   * | Last stage | pipe | terminal | terminal | no |
   */
  pty(options: PtyOptions = {}): this {
    return this.#with({ pty: toTerminal(options) });
  }

  /**
   * Runs the pipeline again when it fails. Only the last try's output is kept.
   *
   * A second try needs the same input again, and has to take back the first try's output. So `.retry()` is refused
   * before anything starts if input is a stream, a descriptor or a pipe. It is also refused if stdout is a pipe, a
   * stream, a callback, a live reader or the end of a file. Retry the whole pipeline instead.
   *
   * `"inherit"`, `.echo()` and the targets of stderr see the output of every try.
   */
  retry(options: RetryOptions): this {
    const { timeout, retry } = (descriptionOf(this) as Description).plan.settings;
    if (retry) return this.#with({ retry: toRetryPolicy(options, retry.timeoutPerTry) });
    return this.#with({ retry: toRetryPolicy(options, timeout), ...(timeout !== undefined && { timeout: undefined }) });
  }

  /**
   * Hooks for the start and end of stages and of the pipeline.
   *
   * `onStart` and `onExit` are called for each stage, the other two once for the pipeline. Observers of nested
   * pipelines all hear. A hook that throws or rejects stops the run and fails it. The run waits for an async hook;
   * `onFinish` comes after the pipeline's own limits have ended, so they do not bound it.
   */
  observe(observer: Observer): this {
    return this.#with({ observers: [toObserver(observer)] });
  }

  /** Logs each command, and then its status and time, on stderr. `PIPEWRIGHT_VERBOSE=1` does so for all runs. */
  verbose(on = true): this {
    return this.#with({ verbose: checkFlag(".verbose()", on) });
  }

  /**
   * Runs each command of the pipeline on another host.
   *
   * A substitution runs on this machine, and only a variable that `.env()` or `export` has set can be used.
   */
  via(remote: Remote): this {
    return this.#with({ via: remote instanceof Remote ? remote : refuse(".via()", remote, "the result of ssh(host)") });
  }
}
