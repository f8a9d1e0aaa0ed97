// Command substitutions whose value Node gives without a program.

import { posix } from "node:path";
import { match, P } from "ts-pattern";
import type { Invocation } from "../idioms/invocations.js";
import { invocationOf, pathPartOf, soughtBy } from "../idioms/invocations.js";
import type { Command, List } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Part, Word } from "../ir/words.js";
import { literalOf, textOf } from "../ir/words.js";
import { isShellSyntax } from "../print/quoting.js";
import { binary, conditional, literal, runtime } from "../tree/build.js";
import { isPure } from "../tree/match.js";
import type { Expression } from "../tree/nodes.js";
import { mayNameOther } from "./computed-commands.js";
import type { Context } from "./context.js";
import { assume, exiting, imported, library, obstacle } from "./context.js";
import { workingDirectory } from "./parameters.js";
import { isPath } from "./paths.js";
import { besideModule, mayBeEmpty, operandFrom, scriptPath } from "./values.js";

/** The program that `command -v`, `which`, `type` or `hash` asks for, as a call of `which`. */
export function lookUp(context: Context, invocation: Invocation | undefined): Expression | undefined {
  const word = soughtBy(invocation);
  const name = literalOf(word);
  const isOfShell = name !== undefined && invocation?.name !== "which" && isShellSyntax(name);
  if (!word || isOfShell || context.facts.graph.named(name).length > 0) return undefined;
  if (name === undefined && invocation?.name !== "which" && mayNameOther(context, word)) return undefined;
  if (name === undefined) assume(context, "names");
  const text = operandFrom(context, word);
  if (!mayBeEmpty(context, word)) return library("which", text);
  return isPure(text)
    ? conditional(text, library("which", text), literal(undefined))
    : obstacle(context, "looking for a name that may be empty");
}

/** The file that a word names from the module's folder, if the word is `$0`, or `$(realpath "$0")`. */
function ownFile(context: Context, [part, more]: Word): { readonly path: string | undefined } | undefined {
  if (part?.kind === "path" && !more) return { path: scriptPath(context, part.file) };
  const inner = part?.kind === "substitution" && !more ? invocationOf(context, part.body as List) : undefined;
  return match(inner)
    .with({ name: "realpath", texts: [P._] }, { name: "readlink", texts: ["-f", P._] }, ({ words }) =>
      ownFile(context, words.at(-1) as Word),
    )
    .otherwise(() => undefined);
}

/** The folder of such a file, if the word is `$(dirname "$0")` or `${0%/*}`. */
function ownFolder(context: Context, part: Part | undefined): Expression | undefined {
  const inner = part?.kind === "substitution" ? invocationOf(context, part.body as List) : undefined;
  const file = match(part)
    .with(
      { source: { kind: "constant" }, operator: { kind: "remove", side: "end", isLongest: false } },
      ({ source, operator }) => (textOf(operator.pattern) === "/*" ? source.word : undefined),
    )
    .otherwise(() => (inner?.name === "dirname" && inner.words.length === 1 ? inner.words[0] : undefined));
  const own = file && ownFile(context, file);
  return own && besideModule(posix.dirname(own.path ?? "."));
}

/** Whether a word names the script's folder or one above it, which are sure to be there. */
export const isAboveScript = (context: Context, [first, ...rest]: Word): boolean =>
  ownFolder(context, first) !== undefined && /^(?:\/\.\.?)*\/?$/.test(literalOf(rest) ?? "x");

function pathPart(context: Context, command: Command): Expression | undefined {
  const { name, word } = pathPartOf(context, command) ?? {};
  const own = word && ownFile(context, word);
  if (own && name === "dirname") return besideModule(posix.dirname(own.path ?? "."));
  return name && word?.every((part) => part.quoted || isPath(context, part))
    ? runtime(name, operandFrom({ ...context, isMessage: own !== undefined }, word))
    : undefined;
}

/** `cd folder && pwd`, also with a `;`, for a folder that is sure to be there. */
export function resolvedFolder(context: Context, body: Command): Expression | undefined {
  const steps =
    body.kind === "and"
      ? [body.left, body.right]
      : body.kind === "list"
        ? body.items.map(({ command }) => (command.kind === "or" ? command.left : command))
        : [];
  return match(steps.map((step) => invocationOf(context, step)))
    .with([{ name: "cd" }, { name: "pwd", texts: P.union([], ["-P"]), hasRedirectedOutput: false }], ([{ words }]) => {
      const [folder, more] = words.filter((word) => !/^-[P-]$/.test(literalOf(word) ?? ""));
      if (!folder || more || !isAboveScript(context, folder)) return undefined;
      const own = ownFolder(context, folder[0]) as Expression;
      return folder.length === 1
        ? own
        : imported("node:path", "resolve", own, literal((literalOf(folder.slice(1)) as string).slice(1)));
    })
    .otherwise(() => undefined);
}

/** `counts` says that a failure is to be thrown. */
export function plainValue(context: Context, given: Command, counts: boolean): Expression | undefined {
  const body = unwrap(given);
  const invocation = invocationOf(context, body);
  if (!invocation || invocation.hasRedirectedOutput) return resolvedFolder(context, body);
  const found = invocation.name === "hash" ? undefined : lookUp(context, invocation);
  if (found) return binary(found, "??", counts ? exiting(1) : literal(""));
  return invocation.name === "pwd" && invocation.words.length === 0
    ? workingDirectory(context)
    : pathPart(context, body);
}
