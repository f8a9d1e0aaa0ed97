import { expand } from "brace-expansion";
import { platform } from "../engine/platform/current.js";
import { NAMES, Wildcard } from "./wildcard.js";

/** The patterns that `{a,b}` alternatives stand for. */
export function alternatives(pattern: string): string[] {
  // `expand` makes one backslash of two, and the wildcards still need both.
  return /\{[^{]*\}/.test(pattern) ? expand(pattern.replaceAll("\\\\", "\\\\\\\\")) : [pattern];
}

/** The test of a name against one segment of a glob, or `undefined` if the segment is literal. `dot` lets it see hidden names. */
export function nameMatcher(segment: string, dot: boolean): ((name: string) => boolean) | undefined {
  if (!/[*?[]/.test(segment.replace(/\\./gs, ""))) return undefined;
  const { test } = new Wildcard(segment, { ...NAMES, ignoresCase: platform.ignoresNameCase });
  return dot || /^\\?\./.test(segment) ? test : (name) => !name.startsWith(".") && test(name);
}
