// The lines of a repository that name a script, in full or by a pattern, and the links that lead to one.

import { posix } from "node:path";
import { escapeRegExp } from "../base/text.js";
import type { Line, Repository } from "./repository.js";
import { scriptsAt } from "./scripts.js";

export interface Mention extends Line {
  readonly script: string;
  /** `pattern` has a wildcard or a variable in the name. `folder` has a wildcard that any new file would match too. */
  readonly kind: "name" | "source" | "link" | "pattern" | "folder";
}

const LONGEST_LINE = 2000;

/** A plain word such as "build" names a script only at the end of a path. */
const endOf = (script: string): string => (/\.\w+$/.test(script) ? "" : "/") + posix.basename(script);
const patternFor = (ends: readonly string[]): RegExp =>
  new RegExp(`(?:${ends.map(escapeRegExp).join("|")})(?![\\w/-]|\\.\\w)`, "g");

export const namesScript = (text: string, script: string): boolean => patternFor([endOf(script)]).test(text);

async function byName(repository: Repository, names: readonly string[]): Promise<Mention[]> {
  const ends = [...new Set(names.map(endOf))];
  const pattern = patternFor(ends);
  return (await repository.search(ends)).flatMap((line) =>
    [...line.text.slice(0, LONGEST_LINE).matchAll(pattern)].flatMap(({ 0: end, index }) => {
      const before = line.text.slice(0, index);
      const path = ((/[\w./@+-]*$/.exec(before.slice(-200))?.[0] ?? "") + end).replace(
        /^(?:\w*\/(?=.*\/)|\w+(?=\/))/,
        (first) => (/[$}]\w*[\w./@+-]*$/.test(before) ? first.replace(/^\w*/, "") : first),
      );
      const exact = names.filter((name) =>
        [posix.dirname(line.file), "."].some((folder) => name === posix.join(folder, path)),
      );
      const ending = names.filter((name) => path.endsWith(`/${name}`));
      const found = [exact, scriptsAt(names, path, line.file), ending].find(({ length }) => length > 0) ?? [];
      const isSourcing =
        /(?:^|[\s`"';&(])(?:source|\.)\s+(?:"?\$\(.*\))?\S*$/.test(before) &&
        !/\w\s*\.\s+\S*$/.test(before.replace(/\b(?:then|do|else)\b/g, ";"));
      return found.map((script): Mention => ({ ...line, script, kind: isSourcing ? "source" : "name" }));
    }),
  );
}

/** Their patterns choose settings for files, and run none. */
const SETTINGS = /(?:^|\/)(?:\.\w*ignore|\.gitattributes|\.editorconfig|CODEOWNERS)$/;
/** What a shell, make or a workflow fills in. */
const VALUE = /\$\{\{.*?\}\}|\$\{[^}]*\}|\$\([^)]*\)|\$(?:\w+|[@*<])|%/g;

async function byPattern(repository: Repository, names: readonly string[]): Promise<Mention[]> {
  const folders = names.filter((name) => name.includes("/")).map((name) => `${posix.basename(posix.dirname(name))}/`);
  const lines = (await repository.search([".sh", ...new Set(folders)])).filter(({ file }) => !SETTINGS.test(file));
  return lines.flatMap((line) => {
    const text = line.text
      .slice(0, LONGEST_LINE)
      .replace(VALUE, "%")
      .replace(/["'](?=[/*%.])|(?<=\/)["']/g, "");
    return (text.match(/[\w.@+*%/-]+/g) ?? []).flatMap((word) => {
      const [name, path] = [posix.basename(word), word.replace(/^(?:(?:%|\.\.?)?\/)+/, "")];
      const hasFolder = /[^*%/].*\//.test(path);
      if (!/[*%]/.test(name) || /\/$|\*\*$/.test(word) || !(hasFolder || name.endsWith(".sh"))) return [];
      const pattern = new RegExp(`/${path.split(/[*%]+/).map(escapeRegExp).join("[^/]*")}$`);
      const isNear = (script: string): boolean => hasFolder || posix.dirname(script) === posix.dirname(line.file);
      const kind = name.endsWith("*") ? "folder" : "pattern";
      return names.flatMap((script): Mention[] =>
        isNear(script) && pattern.test(`/${script}`) ? [{ ...line, script, kind }] : [],
      );
    });
  });
}

export async function findMentions(repository: Repository, names: readonly string[]): Promise<Mention[]> {
  const linked = [...repository.links].flatMap(([file, script]): Mention[] =>
    names.includes(script) ? [{ file, line: 1, text: "", script, kind: "link" }] : [],
  );
  const all = [...(await byName(repository, names)), ...(await byPattern(repository, names)), ...linked];
  return all.filter(({ file, script }) => file !== script);
}
