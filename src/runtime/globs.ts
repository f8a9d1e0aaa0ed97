import { expandGlob } from "../run/check/glob.js";
import { collate } from "./collation.js";
import { matcherOf } from "./patterns.js";
import { currentShell, failLine } from "./shell.js";
import { toUnits } from "./text.js";
import { optional } from "./variables.js";
import { flush } from "./writer.js";

function isPattern(pattern: string, isExtended: boolean): boolean {
  const bare = pattern.replace(/\\./gs, "x");
  return /[*?]|\[[^/]+\]/.test(bare) || (isExtended && /[+@!]\(.*\)/s.test(bare));
}

/** The words that an unquoted word stands for: the paths that its pattern matches, or else its text. */
export function expandPaths(text: string, pattern: string): readonly string[] {
  const shell = currentShell();
  const { options } = shell;
  const isExtended = options.has("extglob");
  if (options.has("noglob") || !isPattern(pattern, isExtended)) return [text];
  const ignored = optional.GLOBIGNORE?.match(/(?:\[[^\]]*\]+|[^:])+/g) ?? [];
  const dot = options.has("dotglob") || ignored.length > 0;
  const matcherFor = (segment: string): ((name: string) => boolean) | undefined => {
    if (!isPattern(segment, isExtended)) return undefined;
    const { test } = matcherOf(toUnits(segment), options.has("nocaseglob"), isExtended);
    const seesHidden = dot || /^\\?\.|^[?*+@]\((?:.*\|)?\./s.test(segment);
    return (name) => (seesHidden || !name.startsWith(".")) && test(toUnits(name));
  };
  const isIgnored = (path: string): boolean =>
    ignored.some((each) => each.split("/").length === path.split("/").length && matcherOf(each).test(path));
  flush();
  const plain = options.has("globstar") ? pattern : pattern.replace(/(?<=^|\/)\*\*(?=\/|$)/g, "*");
  const found = expandGlob(plain, shell.directory, dot, matcherFor).filter((path) => !isIgnored(path));
  if (found.length > 0) return collate(found);
  if (options.has("failglob")) failLine(`no match: ${text}`);
  return options.has("nullglob") ? [] : [text];
}
