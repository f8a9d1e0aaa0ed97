// Traps, the text of `eval`, and sourced files.

import { Effect } from "../analyse/effects.js";
import { linesOf } from "../analyse/index.js";
import type { ActionOf, Branch, Insertion, List, Unit } from "../ir/commands.js";
import { hasOwnKind } from "../ir/walk.js";
import type { Word } from "../ir/words.js";
import {
  array,
  awaited,
  binary,
  call,
  commentsOf,
  concat,
  declare,
  ifElse,
  literal,
  plainFunction,
  reference,
  runtime,
  setStatus,
  statement,
  succeed,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { inUnit } from "./context.js";
import { asBlock, bracketed } from "./redirections.js";
import { emitArguments, emitText } from "./words.js";

/** The commands of the script or of included text. After some errors, bash goes on with their next line, and sh ends. */
export function emitLines(context: Context, list: List, isWholeScript = false): Statement[] {
  const { facts, output } = context;
  const lines = linesOf(list);
  const statements = lines.flatMap((items, index) => {
    const body = output.statements(context, { kind: "list", items, comments: [] });
    const hoisted = isWholeScript ? output.hoisted.splice(0) : [];
    if (facts.program.isForSh || !facts.does(items, Effect.failsLine) || (isWholeScript && index === lines.length - 1))
      return [...hoisted, ...body];
    const start = body.findIndex(({ kind }) => kind !== "comment" && kind !== "blank");
    const [error, code] = [new Binding("error", "temporary"), body.slice(start)];
    const guarded: Statement = {
      kind: "try",
      body: code.filter(({ kind }) => kind !== "function"),
      binding: error,
      otherwise: [statement(runtime("skipLine", reference(error)))],
    };
    return [...hoisted, ...body.slice(0, start), ...code.filter(({ kind }) => kind === "function"), guarded];
  });
  const end = output.statements(context, { ...list, items: [] });
  return [...statements, ...(lines.length === 0 ? end : end.filter(({ kind }) => kind !== "expression"))];
}

function takeValues(context: Context, insertions: readonly Insertion[]): Statement[] {
  return insertions.map(({ id, word }) => {
    const [part] = word;
    const binding = new Binding(
      part?.kind === "parameter" && "use" in part.source ? `${part.source.use.name.toLowerCase()}_value` : "value",
      "temporary",
      "string",
    );
    context.output.inserted.set(id, binding);
    return declare(binding, emitText(context, word));
  });
}

/** Runs the branch that has the word's text. With none, the script stops. */
function chooseBranch<Body>(
  context: Context,
  word: Word,
  key: (text: Expression) => Expression,
  branches: readonly Branch<Body>[],
  emit: (branch: Branch<Body>) => Statement[],
): Statement[] {
  const [only, another] = branches as [Branch<Body>, Branch<Body>?];
  const isSure = word.length === 0 || context.facts.values.of(word).every((shape) => shape === only.text);
  if (!another && isSure) return emit(only);
  const text = new Binding("text", "temporary", "string");
  const unknown = statement(
    runtime("abort", concat([reference(text), ": this was not known when the script was translated"])),
  );
  return [
    declare(text, key(emitText(context, word))),
    ...branches.reduceRight(
      (otherwise, branch) => [ifElse(binary(reference(text), "===", literal(branch.text)), emit(branch), otherwise)],
      [unknown],
    ),
  ];
}

export function emitTrap(context: Context, { events, word, insertions, branches }: ActionOf<"trap">): Statement[] {
  const names = (): Expression => array(events.map(literal));
  if (branches.length === 0) return [statement(runtime("trap", names())), succeed()];
  const values = takeValues(context, insertions);
  const set = ({ text, body: unit }: Branch<Unit>): Statement[] => {
    const handler = asBlock(context.output.statements(inUnit({ ...context, returns: undefined }, unit), unit.body));
    const shown = (): Expression =>
      insertions.length === 0
        ? literal(text)
        : concat(
            word.map((part) =>
              part.kind === "inserted"
                ? reference(context.output.inserted.get(part.id) as Binding)
                : emitText(context, [part]),
            ),
          );
    return [statement(runtime("trap", names(), handler, ...(context.facts.has("lists traps") ? [shown()] : [])))];
  };
  return [
    ...values,
    ...chooseBranch(context, insertions.length > 0 ? [] : word, (text) => text, branches, set),
    succeed(),
  ];
}

/** A library's commands become a function of its module. Those of each later `source` are the same. */
function emitLibrary(context: Context, path: string, body: List): Statement[] {
  const inner: Context = { ...context, library: path, loops: [], isInForkedLoop: false, returns: "function" };
  const binding = new Binding("load", "function");
  const functions = context.output.libraries.get(path) ?? [];
  context.output.libraries.set(path, functions);
  const statements = [...emitLines(inner, body), { kind: "return", value: runtime("lastStatus") } as const];
  functions.push(plainFunction(binding, statements));
  return [setStatus(awaited(call(reference(binding))))];
}

export function emitInclusion(
  context: Context,
  { isFile, word, insertions, branches, args, library }: ActionOf<"include">,
): Statement[] {
  const values = takeValues(context, insertions);
  const included = ({ text, body }: Branch<List>): Statement[] => {
    if (!isFile) return emitLines(context, body);
    if (library) return emitLibrary(context, library, body);
    const label = new Label("sourced");
    const statements = emitLines({ ...context, returns: label }, body);
    const whole: Statement[] = hasOwnKind(body, "return") ? [{ kind: "block", label, body: statements }] : statements;
    return [...commentsOf([` From ${text}:`]), ...whole, ...commentsOf([` End of ${text}.`])];
  };
  const chosen = chooseBranch(context, word, (text) => (isFile ? runtime("basename", text) : text), branches, included);
  const mayFailUnchecked = hasOwnKind(branches, "and", "not", "return");
  const check = mayFailUnchecked ? [statement(awaited(runtime("checkStatus", runtime("lastStatus"))))] : [];
  return [
    ...values,
    ...(args ? bracketed("endParams", runtime("beginParams", array(emitArguments(context, args))), chosen) : chosen),
    ...check,
  ];
}
