import { basename } from "node:path";
import { checkFunction, checkInteger, checkOptions, refuse } from "../base/options.js";
import { isRecord } from "../base/types.js";
import type { Reply } from "../run/state/interceptor.js";

/** What a fake is called with. */
export interface FakeRequest {
  /** The arguments, without the program. Secrets have their real values. */
  readonly args: readonly string[];
  /** All of stdin, as text. */
  readonly stdin: string;
  /** All of stdin, exactly. */
  readonly stdinBytes: Buffer;
  /** The directory that the program would have run in. */
  readonly cwd: string;
  /** The whole environment that it would have had. */
  readonly env: Readonly<Record<string, string | undefined>>;
}

/** What a fake answers. */
export interface FakeReply {
  /** Nothing by default. */
  readonly stdout?: string | Uint8Array;
  /** Nothing by default. */
  readonly stderr?: string | Uint8Array;
  /** The exit code; 0 by default. */
  readonly code?: number;
}

/** Stands in for a program. Returning nothing is a silent success. */
// biome-ignore lint/suspicious/noConfusingVoidType: a fake with no return statement has to fit
export type Fake = (request: FakeRequest) => FakeReply | void | Promise<FakeReply | void>;

/** One call of a faked program, with secrets masked. */
export interface Call {
  /** The program and its arguments. */
  readonly argv: readonly string[];
  /** The same as shell text. */
  readonly command: string;
  /** The directory that it would have run in. */
  readonly cwd: string;
  /** The whole environment that it would have had. It is not enumerable, so no snapshot and no JSON has it. */
  readonly env: Readonly<Record<string, string | undefined>>;
  /** What it was given on stdin. */
  readonly stdin: string;
  /** The code that it ended with; `undefined` until then, and if its fake threw. It is not enumerable either. */
  readonly code: number | undefined;
}

/**
 * What may really run: names such as `"make"` or `"git status"`, or a function of the call. That sees the arguments before
 * globs are expanded, and no `stdin`.
 */
export type Allow = readonly string[] | ((call: Call) => boolean);

/** Fakes by the name of their program, or by that and a subcommand, as in `"git describe"`. */
export type Fakes = Readonly<Record<string, Fake>>;

/** @internal */
export interface FakeEntry {
  readonly program: string;
  /** The arguments that a call has to begin with. */
  readonly subcommand: readonly string[];
  readonly fake: Fake;
}

/** @internal A key with a space may also be the name or the path of a program. */
export function keyEntries(key: string): Omit<FakeEntry, "fake">[] {
  const [program = "", ...subcommand] = key.trim().split(/\s+/);
  return [{ program: key, subcommand: [] }, ...(subcommand.length > 0 ? [{ program, subcommand }] : [])];
}

/** @internal The longest keys come first. */
export function toEntries(where: string, fakes: Fakes): FakeEntry[] {
  if (!isRecord(fakes)) refuse(where, fakes, "an object with a function for each program");
  const entries = Object.entries(fakes).flatMap(([key, given]) => {
    const fake = checkFunction(`${where} ${key}`, given);
    return keyEntries(key).map((entry) => ({ ...entry, fake }));
  });
  return entries.sort((a, b) => b.subcommand.length - a.subcommand.length);
}

/** @internal The entries for a program, those for its very path first. */
export const entriesFor = <Entry extends Pick<FakeEntry, "program">>(
  entries: readonly Entry[],
  name: string,
  byBaseName = false,
): Entry[] =>
  [...new Set([name, byBaseName ? basename(name) : name])].flatMap((each) =>
    entries.filter(({ program }) => program === each),
  );

/** @internal */
export const covers = ({ subcommand }: Pick<FakeEntry, "subcommand">, args: () => readonly string[]): boolean =>
  subcommand.every((word, index) => args()[index] === word);

/** @internal */
export function toReply(answer: Awaited<ReturnType<Fake>>): Reply {
  const where = "the fake's answer";
  const {
    stdout = "",
    stderr = "",
    code = 0,
  } = checkOptions<FakeReply>(where, answer ?? {}, ["stdout", "stderr", "code"]);
  return { stdout, stderr, code: checkInteger(`${where} code`, code, 0, 255) };
}
