import { checkFlag, checkFunction, checkInteger, checkOptions, checkSignal, refuse } from "../base/options.js";
import type { Secret } from "../base/secret.js";
import { show } from "../base/show.js";
import { DEFAULT_STOP, type StopPolicy } from "../base/stop-policy.js";
import { isRecord } from "../base/types.js";
import { type Duration, type Size, toBytes, toMilliseconds } from "../base/units.js";
import { encodingName } from "../io/encoding.js";
import type { Echo, Encoding, Env, Limits, RetryPolicy, Settings, TerminalSettings } from "../plan/settings.js";
import type { Observer } from "../result/observer.js";
import { HOOKS } from "../result/observer.js";
import type { Result } from "../result/result.js";
import { checkText, toPart } from "./arguments.js";

/** Changes to the environment; `undefined` removes a variable. */
export type Variables = Readonly<Record<string, string | number | Secret | undefined>>;

/** {@link Variables} for a type that lists its keys, such as an interface. */
export type VariablesIn<Shape> = object & { readonly [Name in keyof Shape]: Variables[string] } & {
  /** @hidden */ readonly [Symbol.iterator]?: never;
};

/** Options of `.limit()`. */
export interface LimitOptions {
  /** Stop after this long without a byte on any captured output. */
  readonly idle?: Duration | undefined;
  /** Stop when the `.input()` source takes this long to give a chunk. */
  readonly inputIdle?: Duration | undefined;
  /** Stop when more stdout than this is captured; 256 MiB by default. For line readers, the longest line. */
  readonly output?: Size | undefined;
  /** Keep only this much of the end of each stage's stderr; 8 MiB by default. It never stops the run. */
  readonly stderr?: Size | undefined;
  /** Stop when the resident memory of the whole tree adds up to more. */
  readonly memory?: Size | undefined;
}

/** Options of `.stopWith()`. */
export interface StopOptions {
  /** The first signal; SIGTERM by default. */
  readonly signal?: NodeJS.Signals | undefined;
  /** How long before SIGKILL follows; 5 seconds by default. */
  readonly killAfter?: Duration | undefined;
}

/** Options of `.pty()`. */
export interface PtyOptions {
  /** The width; 80 by default. */
  readonly cols?: number | undefined;
  /** The height; 24 by default. */
  readonly rows?: number | undefined;
  /** Whether the terminal shows what is typed; it does by default. */
  readonly echo?: boolean | undefined;
}

/** Options of `.retry()`. */
export interface RetryOptions {
  /** The most tries in all, the first included. */
  readonly attempts: number;
  /** The pause before the second try; none by default. */
  readonly delay?: Duration | undefined;
  /** What each further pause is multiplied by; 1 by default. */
  readonly factor?: number | undefined;
  /** Whether a failed try is worth another; by default every one is. */
  when?(result: Result): boolean | PromiseLike<boolean>;
}

/** Options of `.echo()`. */
export interface EchoOptions {
  /** Put before each line, exactly as given. Output is then shown in whole lines. */
  readonly prefix?: string | undefined;
  /** If the script's output is a colour terminal, ask programs for colour. Captured text has no escape sequences. */
  readonly color?: boolean | undefined;
  /** Show the run's output in one piece when it ends. On GitHub Actions and GitLab it is folded, unless the run failed. */
  readonly grouped?: boolean | undefined;
}

/** Options of `.user()`. */
export interface UserOptions {
  /** The user's number. */
  readonly uid: number;
  /** The group's number; the user's own group by default. */
  readonly gid?: number | undefined;
}

/** Options of `.encoding()`. */
export interface EncodingOptions {
  /** Replace what cannot be decoded or encoded, instead of failing. */
  readonly lossy?: boolean | undefined;
}

export function toEnv(variables: Variables, where = ".env()"): Env {
  if (!isRecord(variables)) refuse(where, variables, "an object of variables");
  const entries = Object.entries(variables).map(([name, value]) => {
    if (name === "" || name.includes("=")) refuse(where, name, 'a variable name that is not empty and has no "="');
    return [checkText(where, name), value === undefined ? value : toPart(`${where}: variable ${show(name)}`, value)];
  });
  return Object.fromEntries(entries);
}

export function toLimits(options: LimitOptions): Limits {
  checkOptions(".limit()", options, ["idle", "inputIdle", "output", "stderr", "memory"]);
  const given = Object.entries(options).filter(([, value]) => value !== undefined);
  return Object.fromEntries(
    given.map(([key, value]) => [key, (/idle/i.test(key) ? toMilliseconds : toBytes)(value, `.limit() ${key}`)]),
  );
}

export function toStopPolicy(options: StopOptions): StopPolicy {
  const { signal = DEFAULT_STOP.signal, killAfter = DEFAULT_STOP.killAfter } = checkOptions(".stopWith()", options, [
    "signal",
    "killAfter",
  ]);
  return {
    signal: checkSignal(".stopWith() signal", signal),
    killAfter: toMilliseconds(killAfter, ".stopWith() killAfter"),
  };
}

export function toTerminal(options: PtyOptions): TerminalSettings {
  const { cols = 80, rows = 24, echo } = checkOptions(".pty()", options, ["cols", "rows", "echo"]);
  return {
    cols: checkInteger(".pty() cols", cols, 1, 65_535),
    rows: checkInteger(".pty() rows", rows, 1, 65_535),
    echo: checkFlag(".pty() echo", echo, true),
  };
}

export function toRetryPolicy(options: RetryOptions, timeoutPerTry: number | undefined): RetryPolicy {
  const {
    attempts,
    delay = 0,
    factor = 1,
    when,
  } = checkOptions(".retry()", options, ["attempts", "delay", "factor", "when"]);
  if (!Number.isFinite(factor) || factor <= 0) refuse(".retry() factor", factor, "a number above 0");
  return {
    attempts: attempts === Number.POSITIVE_INFINITY ? attempts : checkInteger(".retry() attempts", attempts, 1),
    delay: toMilliseconds(delay, ".retry() delay"),
    factor,
    when: when === undefined ? when : checkFunction(".retry() when", when),
    timeoutPerTry,
  };
}

export function toEcho(options: EchoOptions | boolean): Echo | false {
  if (typeof options === "boolean") return options && toEcho({});
  const { prefix, color, grouped } = checkOptions(".echo()", options, ["prefix", "color", "grouped"]);
  if (prefix !== undefined && typeof prefix !== "string") refuse(".echo() prefix", prefix, "a string");
  return { prefix, color: checkFlag(".echo() color", color), grouped: checkFlag(".echo() grouped", grouped) };
}

export function toUser(options: UserOptions): NonNullable<Settings["user"]> {
  const { uid, gid } = checkOptions(".user()", options, ["uid", "gid"]);
  const id = (name: string, value: unknown): number => checkInteger(`.user() ${name}`, value, 0, 2 ** 31 - 1);
  return { uid: id("uid", uid), ...(gid !== undefined && { gid: id("gid", gid) }) };
}

export function toEncoding(label: string, options: EncodingOptions): Encoding {
  const { lossy } = checkOptions(".encoding()", options, ["lossy"]);
  const name = typeof label === "string" ? encodingName(label) : undefined;
  if (!name)
    refuse(".encoding()", label, 'the label of a text encoding, such as "utf-8", "utf-16le", "latin1" or "shift_jis"');
  return { name, lossy: checkFlag(".encoding() lossy", lossy) };
}

export function toObserver(observer: Observer): Observer {
  checkOptions(".observe()", observer, HOOKS);
  for (const hook of HOOKS) if (observer[hook] !== undefined) checkFunction(`.observe() ${hook}`, observer[hook]);
  return observer;
}
