import { Effect } from "../analyse/effects.js";
import type { Redirection } from "../ir/commands.js";
import { literalOf } from "../ir/words.js";
import {
  array,
  awaited,
  call,
  closure,
  concat,
  declare,
  ifElse,
  literal,
  object,
  perform,
  reference,
  returning,
  runtime,
  statement,
} from "../tree/build.js";
import { partsOf } from "../tree/match.js";
import type { Expression, ShellCommand, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { emitArgument, emitText } from "./words.js";

function pathOf(context: Context, { word }: Redirection): Expression {
  const path = emitArgument(context, word);
  return path.kind === "spread" ? path.value : path;
}

function targetOf(context: Context, redirection: Redirection): Expression {
  const { fd, mode, word } = redirection;
  const text = literalOf(word);
  if (mode === "text") return object([["text", emitText(context, word)]]);
  if (mode === "copy" && /^(?:\d{1,9}|-)$/.test(text ?? "")) return literal(text === "-" ? null : Number(text));
  const path = pathOf(context, redirection);
  return mode === (fd === 0 ? "read" : "write") ? path : object([[mode, path]]);
}

/** The objects that `redirect` takes. A descriptor that is set again starts a new one. */
export function emitRedirections(context: Context, redirections: readonly Redirection[]): Expression[] {
  const groups: [string, Expression][][] = [[]];
  for (const redirection of redirections) {
    const { fd } = redirection;
    const key = typeof fd === "number" ? (["stdin", "stdout", "stderr"][fd] ?? `fd${fd}`) : `{${fd.name}}`;
    if (groups.at(-1)?.some(([other]) => other === key)) groups.push([]);
    groups.at(-1)?.push([key, targetOf(context, redirection)]);
  }
  return groups.map(object);
}

/** Whether a template can hold a redirection. */
export function fitsTemplate({ facts }: Context, { fd, mode, word }: Redirection): boolean {
  if (typeof fd !== "number" || fd > 255) return false;
  if (mode === "copy") return /^\d{1,2}$/.test(literalOf(word) ?? "");
  return mode === "text"
    ? word.length > 0 && literalOf(word) !== ""
    : mode !== "both" && mode !== "force" && literalOf(word) !== "" && facts.values.isOneWord(word);
}

export function inTemplate(context: Context, { fd, mode, word }: Redirection): ShellCommand["redirections"][number] {
  const number = fd === (mode === "read" || mode === "text" ? 0 : 1) ? "" : String(fd);
  if (mode === "copy") return [fd === 0 ? `<&${literalOf(word)}` : `${number}>&${literalOf(word)}`, undefined];
  const value = emitText(context, word);
  if (mode !== "text") return [number + (mode === "read" ? "<" : mode === "write" ? ">" : ">>"), value];
  // A here-string brings its own newline.
  const parts = partsOf(value);
  return [`${number}<<<`, concat([...parts.slice(0, -1), String(parts.at(-1)).slice(0, -1)])];
}

/** Code as a closure that gives its status. */
export const asBlock = (body: readonly Statement[]): Expression => closure([...body, returning(runtime("lastStatus"))]);

/** Code that may `return` or `break`, between a call that begins something and the function that ends it. */
export function bracketed(hint: string, begin: Expression, body: Statement[], mayFail = false): Statement[] {
  const end = new Binding(hint, "temporary");
  const guarded: Statement = { kind: "try", body, binding: undefined, otherwise: [statement(call(reference(end)))] };
  return [declare(end, begin), mayFail ? ifElse(reference(end), [guarded]) : guarded];
}

/** Whether a signal may run a trap while the script waits for a program. */
export const trapsSignals = ({ facts }: Context): boolean => facts.has("signal traps") || facts.has("EXIT trap");

/** The first redirection whose substitution may see the file that an earlier one has opened, or -1. */
export function firstLateOne({ facts }: Context, redirections: readonly Redirection[]): number {
  const opening = redirections.findIndex(
    ({ mode, word }) => mode !== "copy" && mode !== "text" && mode !== "read" && literalOf(word) !== "/dev/null",
  );
  return redirections.findIndex(
    ({ word }, index) => opening >= 0 && index > opening && facts.does(word, Effect.substitutes),
  );
}

export function withRedirections(
  context: Context,
  redirections: readonly Redirection[],
  jumps: boolean,
  body: () => Statement[],
  owner?: "command" | "function",
): Statement[] {
  if (redirections.length === 0) return body();
  const cut = firstLateOne(context, redirections);
  if (cut > 0) {
    const rest = (): Statement[] => withRedirections(context, redirections.slice(cut), jumps, body, owner);
    return withRedirections(context, redirections.slice(0, cut), jumps, rest, owner);
  }
  const objects = emitRedirections(context, redirections);
  if (owner && objects[0]?.kind === "object") objects[0].entries.push(["of", literal(owner)]);
  if (jumps) return bracketed("endRedirect", awaited(runtime("beginRedirect", ...objects)), body(), true);
  return [perform("redirect", objects.length === 1 ? (objects[0] as Expression) : array(objects), asBlock(body()))];
}
