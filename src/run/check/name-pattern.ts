import type * as Minimatch from "minimatch";
import { lazy } from "../../base/lazy.js";
import { platform } from "../../engine/platform/current.js";

const minimatch = lazy<typeof Minimatch>(() => require("minimatch"));

const SHELL_SYNTAX = {
  nobrace: true,
  noext: true,
  nonegate: true,
  nocomment: true,
  noglobstar: true,
  platform: "linux",
} as const;

/** The C locale's classes. minimatch's own are Unicode ones, and make it throw next to a space or a dash. */
const CLASSES = new Map(
  Object.entries({
    alnum: "0-9A-Za-z",
    alpha: "A-Za-z",
    ascii: "\x01-\x7f",
    blank: " \t",
    cntrl: "\x01-\x1f\x7f",
    digit: "0-9",
    graph: '"-~!',
    lower: "a-z",
    print: " -~",
    punct: ":-@!-.\\[-`{-~",
    space: " \t-\r",
    upper: "A-Z",
    word: "0-9A-Za-z_",
    xdigit: "0-9A-Fa-f",
  }),
);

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
    bracket.replace(/\\.|\[:(\w+):\]/gs, (text, name) => CLASSES.get(name) ?? text);
  const pattern = segment.replace(/\\.|(\[[!^]?\]?)((?:\\.|\[:\w+:\]|[^\]\\])*\])/gs, (text, open, rest) =>
    open ? open + ranges(rest) : text,
  );
  // The compiled expression is used, not `match`, whose shortcuts for patterns like `*x` ignore backslashes.
  const expression = minimatch().makeRe(narrow(pattern), { ...SHELL_SYNTAX, dot, nocase: platform.hasWindowsPaths });
  return (name) => expression !== false && expression.test(narrow(name));
}
