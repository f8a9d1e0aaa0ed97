import type { Redirect, Target } from "./plan.js";
import type { Settings } from "./settings.js";

/** Not a descriptor: holds stdout while it trades places with stderr. */
export const SPARE = -2;

function copy(fd: number, of: number): Redirect {
  return { fd, target: { kind: "copy", of } };
}

/** Settings have no order of their own. This gives them one in which each means the same whenever it was set. */
export function settingRedirects({ io }: Settings): readonly Redirect[] {
  if (!io) return [];
  const all = Object.entries(io).map(([fd, target]) => ({ fd: Number(fd), target }));
  // Opened twice, one file would have two positions that overwrite each other.
  const merged = all.map((each) => (each.fd === 2 && isSameFile(each.target, io[1]) ? copy(2, 1) : each));
  const copies = merged.filter(({ target }) => target.kind === "copy");
  const direct = merged.filter(({ target }) => target.kind !== "copy");
  return [...direct, ...(copies.length === 2 ? [copy(SPARE, 1), copy(1, 2), copy(2, SPARE)] : copies)];
}

function isSameFile(one: Target, other: Target | undefined): boolean {
  return one.kind === "file" && other?.kind === "file" && one.path === other.path;
}

/** The stage's own descriptor that a path such as `/dev/stderr` means. Opened by the parent, it would be the parent's. */
export function descriptorNamed(path: string): number | undefined {
  const standard = ["/dev/stdin", "/dev/stdout", "/dev/stderr"].indexOf(path);
  if (standard >= 0) return standard;
  const [, number] = /^\/(?:dev|proc\/self)\/fd\/(\d+)$/.exec(path) ?? [];
  return number === undefined ? undefined : Number(number);
}
