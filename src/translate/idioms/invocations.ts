// Commands that are known by their name and words: `true`, `$flag`, `command -v`, `dirname`.

import { match, P } from "ts-pattern";
import type { Facts } from "../analyse/index.js";
import { ANY } from "../analyse/values.js";
import type { Command, Redirection, Simple } from "../ir/commands.js";
import { actionOf, unwrap } from "../ir/commands.js";
import type { Use, Word } from "../ir/words.js";
import { isList, literalOf } from "../ir/words.js";
import type { Writing } from "./style.js";

const isSilencing = ({ mode, word }: Redirection): boolean =>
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
  /** The descriptors that lead to /dev/null. */
  readonly silenced: ReadonlySet<unknown>;
}

/** A program or a builtin with its words, if all that is around it are redirections that silence it. */
export function invocationOf({ facts }: Pick<Writing, "facts">, given: Command | undefined): Invocation | undefined {
  const command = given && unwrap(given);
  if (command?.kind !== "simple" || hasVariables(command) || !command.redirections.every(isSilencing)) return undefined;
  const { action, redirections } = command;
  if ((action.kind !== "call" && action.kind !== "builtin") || facts.graph.calleesOf(action).length > 0)
    return undefined;
  const all = action.words.slice(action.kind === "call" ? 1 : 0);
  const words = all.slice(literalOf(all[0]) === "--" ? 1 : 0);
  const hasRedirectedOutput = redirections.some(({ fd }) => fd === 1);
  const silenced = new Set<unknown>();
  for (const { fd, mode, word } of redirections)
    if (mode === "write" || silenced.has(Number(literalOf(word)))) silenced.add(fd);
    else silenced.delete(fd);
  return { name: action.name, words, texts: words.map(literalOf), hasRedirectedOutput, silenced };
}

/** Whether each of these builtins succeeds. */
export const CONSTANTS: ReadonlyMap<unknown, boolean> = new Map(
  Object.entries({ true: true, ":": true, false: false }),
);

export const constantOf = (invocation: Invocation | undefined): boolean | undefined =>
  invocation?.words.length === 0 ? CONSTANTS.get(invocation.name) : undefined;

/** The word of `if $flag`, if it can only be `true` or `false`. */
export function flagOf({ values, graph }: Facts, command: Command): Word | undefined {
  const action = actionOf(command);
  const [word, more] = action?.kind === "call" && action.name === undefined ? action.words : [];
  const isConstant = (name: string): boolean => /^(?:true|false)$/.test(name) && graph.named(name).length === 0;
  return word && !more && values.of(word).every(isConstant) ? word : undefined;
}

/** The name that `command -v`, `which`, `type` or `hash` asks for. */
export function soughtBy(invocation: Invocation | undefined): Word | undefined {
  const isLookUp = match(invocation)
    .with({ name: "command", texts: ["-v", P._] }, { name: "type", texts: [P.union("-p", "-P"), P._] }, () => true)
    .with({ name: P.union("which", "hash"), texts: [P._] }, () => true)
    .with({ name: "type", texts: [P._], hasRedirectedOutput: true }, () => true)
    .otherwise(() => false);
  return isLookUp && !invocation?.texts.at(-1)?.startsWith("-") ? invocation?.words.at(-1) : undefined;
}

/** `dirname` or `basename` of one word that is no option. */
export function pathPartOf(
  context: Writing,
  command: Command,
): { name: "dirname" | "basename"; word: Word } | undefined {
  const { name, words: [word, more] = [], hasRedirectedOutput } = invocationOf(context, command) ?? {};
  if ((name !== "dirname" && name !== "basename") || !word || more || hasRedirectedOutput || word.some(isList))
    return undefined;
  const action = actionOf(command);
  const isMarked = (action?.kind === "call" && action.words.length > 2) || word[0]?.kind === "path";
  const mayBeOption = (shape: string): boolean =>
    shape.startsWith("-") || (shape.startsWith(ANY) && !context.style.grants(context, "usual values"));
  return isMarked || !context.facts.values.of(word).some(mayBeOption) ? { name, word } : undefined;
}
