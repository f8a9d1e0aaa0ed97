import { readFileSync } from "node:fs";
import { homedir } from "node:os";
import { explain } from "../../base/errno.js";
import { fail } from "../../scripting/script-error.js";
import { pathOf } from "../test.js";

const DOLLAR = String.raw`\$(?:([A-Za-z_]\w*)|\{([A-Za-z_]\w*)(?::-([\w./:@%+,=-]*))?\})`;
const DOUBLE_QUOTED = String.raw`"(?:\\[^]|${DOLLAR}|\$(?=[\s"])|[^"\\$\x60])*"`;
const VALUE = String.raw`(?:'[^']*'|${DOUBLE_QUOTED}|\\[^]|${DOLLAR}|[^\s;&|<>()'"\\$\x60])*`;
const LINE = String.raw`[ \t]*(?:(?<isExported>export[ \t]+)?(?<name>[A-Za-z_]\w*)=(?<value>${VALUE})(?=\s|$))?[ \t]*(?:#.*)?(?:\n|$)`;

/** A value without its quotes, and with its variables put in. */
function expanded(value: string, lookUp: (name: string) => string | undefined): string {
  const variable = (name: string, otherwise = ""): string => lookUp(name) || otherwise;
  const inQuotes = (text: string): string =>
    text.replace(new RegExp(String.raw`\\([\\"$\x60\n])|${DOLLAR}`, "g"), (_, escaped, bare, braced, otherwise) =>
      escaped ? escaped.replace("\n", "") : variable(bare ?? braced, otherwise),
    );
  const piece = new RegExp(String.raw`(?<=^|:)~(?=[/:]|$)|'[^']*'|\\[^]|${DOLLAR}|${DOUBLE_QUOTED}`, "g");
  return value.replace(piece, (text, bare, braced, otherwise) => {
    if (text === "~") return homedir();
    if (text.startsWith("$")) return variable(bare ?? braced, otherwise);
    if (text.startsWith("\\")) return text.slice(1).replace("\n", "");
    return text.startsWith("'") ? text.slice(1, -1) : inQuotes(text.slice(1, -1));
  });
}

function textOf(path: string): string {
  try {
    return readFileSync(pathOf(path), "utf8")
      .replace(/^\ufeff/, "")
      .replaceAll("\r\n", "\n");
  } catch (error) {
    return fail(`${path}: ${explain(error)}`);
  }
}

function settingsIn(
  path: string,
  before: NodeJS.ProcessEnv,
  onExport?: (name: string) => unknown,
): Map<string, string> {
  const [text, line, found] = [textOf(path), new RegExp(LINE, "y"), new Map<string, string>()];
  while (line.lastIndex < text.length) {
    const start = line.lastIndex;
    const groups = line.exec(text)?.groups;
    // The line itself is not shown, since it may hold a secret.
    if (!groups)
      fail(
        `${path}:${text.slice(0, start).split("\n").length}: this line is more than NAME=value. Move it into the script.`,
      );
    const { isExported, name, value = "" } = groups;
    if (name && isExported) onExport?.(name);
    if (name)
      found.set(
        name,
        expanded(value, (each) => found.get(each) ?? process.env[each] ?? before[each]),
      );
  }
  return found;
}

/**
 * The variables that a file such as `.env` sets. Its lines are `NAME=value` or `export NAME=value`, with the shell's
 * quotes, `$NAME` and `${NAME:-text}`. Any other line makes it throw a `ScriptError`, and nothing in the file is run.
 */
export function readSettings(path: string): Record<string, string> {
  return Object.fromEntries(settingsIn(path, {}));
}

/**
 * `source` of such a file. Programs get only what it exports, and the new values of what they got before. Gives all
 * its variables, over those of `before`.
 */
export function sourceSettings(path: string, before: NodeJS.ProcessEnv): NodeJS.ProcessEnv {
  const exported = new Set(Object.keys(process.env));
  const found = settingsIn(path, before, (name) => exported.add(name));
  for (const [name, value] of found) if (exported.has(name)) process.env[name] = value;
  return { ...before, ...Object.fromEntries(found) };
}
