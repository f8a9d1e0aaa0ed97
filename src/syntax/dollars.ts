import { BACKTICKS, dollarRefusal } from "./refusals.js";
import type { Source } from "./source.js";
import type { LatePiece, Syntax } from "./tree.js";

/** A source, with the way to read the commands of a `$(…)` in it. */
export interface Reader {
  readonly source: Source;
  readSubstitution(): Syntax;
}

/** Reads `$NAME`, `${NAME}`, `${NAME:-text}` or `$(…)` if one is next. Other expansions are refused. */
export function takeExpansion({ source, readSubstitution }: Reader, isQuoted: boolean): LatePiece | undefined {
  const first = source.peek();
  const start = source.position;
  if (first === "`") source.fail(BACKTICKS);
  if (source.sees("$(") && !source.sees("$((")) return { kind: "output", body: readSubstitution(), isQuoted };
  if (!source.take("$")) return undefined;
  const after = source.peek() && source.text.slice(source.position, source.position + 80);
  const isBraced = source.take("{");
  let name = "";
  while ((name ? /\w/ : /[A-Za-z_]/).test(source.peek())) name += source.text[source.position++];
  let fallback = isBraced && source.take(":-") ? "" : undefined;
  // Outside double quotes, quotes around a default that has nothing to protect change nothing.
  const [quoted, inside] =
    (fallback === "" && !isQuoted && /^'([\w./:=-]+)'(?=\})/.exec(source.text.slice(source.position))) || [];
  if (quoted) [fallback, source.position] = [inside, source.position + quoted.length];
  // A default is plain text, in which bash would find nothing to expand either.
  while (fallback !== undefined && (isQuoted ? /[^{}$`"'\\~]/ : /[^{}$`"'\\~*?[<>]/).test(source.peekRaw()))
    fallback += source.text[source.position++];
  if (name && !SHELL_VARIABLES.test(name) && (!isBraced || source.take("}")))
    return { kind: "variable", name, fallback, isQuoted };
  if ((isQuoted ? /^[\w{([@*#?$!-]/ : /^[\w{([@*#?$!'"-]/).test(after)) source.fail(dollarRefusal(after), start);
  source.position = start;
  return undefined;
}

/** A shell makes these up itself, so the environment does not have them, or has those of another shell. */
const SHELL_VARIABLES =
  /^(?:_|RANDOM|SECONDS|LINENO|PPID|E?UID|IFS|OLDPWD|OSTYPE|PIPESTATUS|BASH(?:PID|_SOURCE|_VERSION)?)$/;
