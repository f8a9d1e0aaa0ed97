// Whether two sides have made the same calls.

import { isDeepStrictEqual } from "node:util";
import type { Environment } from "../engine/platform/platform.js";
import { commandText } from "../result/table.js";
import type { Call } from "./fake.js";
import type { Answered } from "./sandbox.js";

/** Shells, make and the system set these by themselves. Nor can a shell be trusted to pass on a name that is not plain. */
const INCIDENTAL =
  /^(?:_|PWD|OLDPWD|SHLVL|PATH|PROMPT|COMSPEC|PATHEXT|MAKEFLAGS|MAKELEVEL|MFLAGS|__CF_\w+|PIPEWRIGHT_\w+)$|\W/i;

/** How far apart two stages of one pipe may have come in. */
const FARTHEST = 8;

/** A call as it is compared. */
export interface SeenCall {
  readonly call: Call;
  readonly isUnordered: boolean;
  readonly hasPrinted: boolean;
  readonly shape: {
    readonly command: string;
    readonly argv: readonly string[];
    readonly cwd: string;
    readonly stdin: string;
    /** The variables that differ from those which the side was started with. */
    readonly env: Readonly<Record<string, string | undefined>>;
  };
}

export function toSeen(
  { call, isUnordered, hasPrinted }: Answered,
  start: Environment,
  neutral: (text: string) => string,
  isIgnored: (name: string) => boolean,
): SeenCall {
  const argv = call.argv.map(neutral);
  const changed = [...new Set([...Object.keys(start), ...Object.keys(call.env)])]
    .filter((name) => start[name] !== call.env[name] && !INCIDENTAL.test(name) && !isIgnored(name))
    .sort();
  const env = Object.fromEntries(changed.map((name) => [name, call.env[name] && neutral(call.env[name])]));
  return {
    call,
    isUnordered,
    hasPrinted,
    shape: { command: commandText(argv), argv, cwd: neutral(call.cwd), stdin: neutral(call.stdin), env },
  };
}

export interface CallDifference {
  readonly agreed: readonly SeenCall[];
  /** Each side's next call, if it has made one. */
  readonly next: readonly [SeenCall | undefined, SeenCall | undefined];
}

export function differenceOf(
  left: readonly SeenCall[],
  right: readonly SeenCall[],
  keepsOrder: boolean,
): CallDifference | undefined {
  const rest = [...right];
  for (const [index, own] of left.entries()) {
    const fits = (other: SeenCall, at: number): boolean =>
      isDeepStrictEqual(own.shape, other.shape) &&
      (!keepsOrder ||
        own.isUnordered ||
        other.isUnordered ||
        rest.slice(0, at).every(({ isUnordered }) => isUnordered));
    const found = rest.slice(0, keepsOrder ? FARTHEST : undefined).findIndex(fits);
    if (found < 0) return { agreed: left.slice(0, index), next: [own, rest[0]] };
    rest.splice(found, 1);
  }
  return rest.length > 0 ? { agreed: left, next: [undefined, rest[0]] } : undefined;
}
