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
  /** What is compared. `shape` is what is shown, with secrets masked. */
  readonly exact: SeenCall["shape"];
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
  { call, exact, isUnordered, hasPrinted }: Answered,
  start: Environment,
  neutral: (text: string) => string,
  isIgnored: (name: string) => boolean,
): SeenCall {
  const changed = [...new Set([...Object.keys(start), ...Object.keys(exact.env)])]
    .filter((name) => start[name] !== exact.env[name] && !INCIDENTAL.test(name) && !isIgnored(name))
    .sort();
  const shapeOf = (each: Call): SeenCall["shape"] => {
    const argv = each.argv.map(neutral);
    const env = Object.fromEntries(changed.map((name) => [name, each.env[name] && neutral(each.env[name])]));
    return { command: commandText(argv), argv, cwd: neutral(each.cwd), stdin: neutral(each.stdin), env };
  };
  return { call, isUnordered, hasPrinted, exact: shapeOf(exact), shape: shapeOf(call) };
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
      isDeepStrictEqual(own.exact, other.exact) &&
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
