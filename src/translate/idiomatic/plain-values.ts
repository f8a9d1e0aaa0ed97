// Command substitutions whose value Node gives without a program.

import { posix } from "node:path";
import { match, P } from "ts-pattern";
import type { Command, List, Simple } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Use, Word } from "../ir/words.js";
import { isList, literalOf } from "../ir/words.js";
import { isShellSyntax } from "../print/quoting.js";
import { binary, global, literal } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, failure, imported, library } from "./context.js";
import { workingDirectory } from "./parameters.js";
import { isPath } from "./paths.js";
import { besideModule, operandFrom, scriptPath } from "./values.js";

const isSilencing = ({ mode, word }: Simple["redirections"][number]): boolean =>
  mode === "copy" ? /^[12]$/.test(literalOf(word) ?? "") : mode === "write" && literalOf(word) === "/dev/null";

/** Whether a command has variables of its own. An empty CDPATH before `cd` is what a module has anyway. */
export const hasVariables = ({ env, action }: Simple): boolean =>
  env.some(
    ({ target, word }) => (target as Use).name !== "CDPATH" || literalOf(word) !== "" || action.kind !== "builtin",
  );

export interface Invocation {
  readonly name: string | undefined;
  /** Without a leading `--`. */
  readonly words: readonly Word[];
  readonly texts: readonly (string | undefined)[];
  readonly hasRedirectedOutput: boolean;
}

/** A program or a builtin with its words, if all that is around it are redirections that silence it. */
export function invocationOf({ facts }: Context, given: Command | undefined): Invocation | undefined {
  const command = given && unwrap(given);
  if (command?.kind !== "simple" || hasVariables(command) || !command.redirections.every(isSilencing)) return undefined;
  const { action, redirections } = command;
  if ((action.kind !== "call" && action.kind !== "builtin") || facts.graph.calleesOf(action).length > 0)
    return undefined;
  const all = action.words.slice(action.kind === "call" ? 1 : 0);
  const words = all.slice(literalOf(all[0]) === "--" ? 1 : 0);
  const hasRedirectedOutput = redirections.some(({ fd }) => fd === 1);
  return { name: action.name, words, texts: words.map(literalOf), hasRedirectedOutput };
}

/** The program that `command -v`, `which`, `type` or `hash` asks for, as a call of `which`. */
export function lookUp(context: Context, invocation: Invocation | undefined): Expression | undefined {
  const word = match(invocation)
    .with(
      { name: "command", texts: ["-v", P._] },
      { name: "type", texts: [P.union("-p", "-P"), P._] },
      (each) => each.words[1],
    )
    .with({ name: P.union("which", "hash"), texts: [P._] }, (each) => each.words[0])
    .with({ name: "type", texts: [P._], hasRedirectedOutput: true }, (each) => each.words[0])
    .otherwise(() => undefined);
  const name = literalOf(word);
  const isOfShell = name !== undefined && invocation?.name !== "which" && isShellSyntax(name);
  if (!word || isOfShell || name?.startsWith("-") || context.facts.graph.named(name).length > 0) return undefined;
  if (name === undefined) assume(context, "programs");
  return library("which", operandFrom(context, word));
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

function pathPart(context: Context, name: "dirname" | "basename", word: Word): Expression | undefined {
  const own = ownFile(context, word);
  if (own && name === "dirname") return besideModule(posix.dirname(own.path ?? "."));
  if (own)
    return own.path ? literal(posix.basename(own.path)) : imported("node:path", name, global("import.meta.filename"));
  const isOne = !word.some(isList) && word.every((part) => part.quoted || isPath(context.facts, part));
  return isOne && !literalOf(word)?.startsWith("-")
    ? imported("node:path", name, operandFrom(context, word))
    : undefined;
}

/** `cd folder && pwd`, also with a `;`. */
function resolvedFolder(context: Context, body: Command): Expression | undefined {
  const steps =
    body.kind === "and"
      ? [body.left, body.right]
      : body.kind === "list"
        ? body.items.map(({ command }) => command)
        : [];
  return match(steps.map((step) => invocationOf(context, step)))
    .with(
      [
        { name: "cd", texts: [P._] },
        { name: "pwd", texts: P.union([], ["-P"]), hasRedirectedOutput: false },
      ],
      ([cd]) => {
        const folder = cd.words[0] as Word;
        // Only the script's own folder is sure to be there.
        const [first] = folder;
        const inner = first?.kind === "substitution" ? invocationOf(context, first.body as List) : undefined;
        if (inner?.name !== "dirname" || !ownFile(context, inner.words[0] ?? [])) return undefined;
        if (folder.length === 1) return operandFrom(context, folder);
        const isAbove = /^(?:\/\.\.?)*\/?$/.test(literalOf(folder.slice(1)) ?? "x");
        return isAbove ? imported("node:path", "resolve", operandFrom(context, folder)) : undefined;
      },
    )
    .otherwise(() => undefined);
}

export function plainValue(context: Context, given: Command): Expression | undefined {
  const body = unwrap(given);
  const invocation = invocationOf(context, body);
  if (!invocation || invocation.hasRedirectedOutput) return resolvedFolder(context, body);
  const found = invocation.name === "hash" ? undefined : lookUp(context, invocation);
  if (found) {
    const name = invocation.texts.at(-1) ?? "The program";
    if (context.isChecked && !context.isInTest) assume(context, "failures");
    return binary(
      found,
      "??",
      context.isInTest || !context.isChecked ? literal("") : failure(`${name} is not installed.`),
    );
  }
  return match(invocation)
    .with({ name: "pwd", texts: [] }, () => (context.isWithin ? undefined : workingDirectory(context)))
    .with({ name: P.union("dirname", "basename"), texts: [P._] }, ({ name, words }) =>
      pathPart(context, name, words[0] as Word),
    )
    .otherwise(() => undefined);
}
