import { CHARACTER_CLASSES } from "../../base/character-classes.js";
import { lazy } from "../../base/lazy.js";
import { platform } from "../../engine/platform/current.js";

const minimatch = lazy<typeof import("#minimatch")>(() => require("#minimatch"));

const SHELL_SYNTAX = {
  nobrace: true,
  noext: true,
  nonegate: true,
  nocomment: true,
  noglobstar: true,
  platform: "linux",
} as const;

/** A class of the C locale. minimatch's own are Unicode ones, and make it throw next to a space or a dash. */
function classRanges(name: string): string | undefined {
  // No name holds a NUL or a slash, at which minimatch would split the pattern.
  const spell = (code: number): string => escapeGlob(String.fromCharCode(code || 1).replace("/", "."));
  return CHARACTER_CLASSES.get(name)
    ?.ranges.map((range) => range.map(spell).join("-"))
    .join("");
}

/** `text` as a part of a pattern that matches only itself. */
export function escapeGlob(text: string): string {
  return text.replace(/[\\*?[\]!^{}:,-]/g, "\\$&");
}

/** The patterns that `{a,b}` alternatives stand for. */
export function alternatives(pattern: string): string[] {
  return pattern.includes("{") ? minimatch().braceExpand(pattern) : [pattern];
}

/** The test of a name against one segment of a pattern, or `undefined` if the segment is literal. */
export function nameMatcher(segment: string, dot: boolean): ((name: string) => boolean) | undefined {
  if (!/[*?[]/.test(segment.replace(/\\./gs, ""))) return undefined;
  // minimatch counts UTF-16 units, so each character that takes two gets a stand-in that takes one.
  const standIns = new Map<string, string>();
  const narrow = (text: string): string =>
    text.replace(/[\u{10000}-\u{10ffff}]/gu, (wide) => {
      if (!standIns.has(wide)) standIns.set(wide, String.fromCharCode(0xe000 + standIns.size));
      return standIns.get(wide) as string;
    });
  const ranges = (bracket: string): string =>
    bracket.replace(/\\.|\[:(\w+):\]/gs, (text, name) => classRanges(name) ?? text);
  const pattern = segment.replace(/\\.|(\[[!^]?\]?)((?:\\.|\[:\w+:\]|[^\]\\])*\])/gs, (text, open, rest) =>
    open ? open + ranges(rest) : text,
  );
  // The compiled expression is used, not `match`, whose shortcuts for patterns like `*x` ignore backslashes.
  const expression = minimatch().makeRe(narrow(pattern), { ...SHELL_SYNTAX, dot, nocase: platform.ignoresNameCase });
  return (name) => expression !== false && expression.test(narrow(name));
}
