// `read` and `mapfile`.

import { Effect } from "../analyse/effects.js";
import type { Facts } from "../analyse/index.js";
import type { ReadLoop } from "../idioms/reading.js";
import { readLoopOf } from "../idioms/reading.js";
import type { ActionOf, Command, Loop, ReadSettings, Redirection, Simple } from "../ir/commands.js";
import { isBare, unwrap } from "../ir/commands.js";
import type { Use } from "../ir/words.js";
import { literalOf } from "../ir/words.js";
import {
  array,
  assign,
  awaited,
  closure,
  literal,
  object,
  perform,
  reference,
  runtime,
  statement,
  succeed,
  variable,
  variableName,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { emitText } from "./words.js";

/** Whether nothing but a loop and builtins, which share what has been read ahead, has its input. */
function ownsInput(facts: Facts, loop: Loop, fd: number): boolean {
  const isAround = (body: Command): boolean => {
    const command = unwrap(body);
    const isAmong = command.kind === "list" && command.items.some((item) => item.command === loop);
    return command === loop || (isAmong && !facts.does(command, Effect.starts));
  };
  const isOwn = ({ mode, word }: Redirection): boolean =>
    mode === "text" ||
    (mode === "read" &&
      (word[0]?.kind === "process" || !facts.values.of(word).some((path) => /^\/(?:dev|proc)\//.test(path))));
  return facts.flow.sites.some(({ node }) =>
    node.kind === "pipeline"
      ? fd === 0 && node.stages.slice(1).some(isAround)
      : node.kind === "redirected" &&
        isAround(node.body) &&
        node.redirections.some((each) => each.fd === fd && isOwn(each)),
  );
}

/** A loop reads ahead if it starts no program and writes over no file, and nothing reads the same input afterwards. */
function readsAhead({ facts }: Context, { loop, read }: ReadLoop): boolean {
  const mayEndEarly = facts.does(loop, Effect.leaves | Effect.failsLine | Effect.aborts) || facts.waitsAtCommands;
  return (
    !facts.does(loop, Effect.starts | Effect.overwrites) &&
    (!mayEndEarly || ownsInput(facts, loop, read.options.fd ?? 0))
  );
}

function optionsOf(
  context: Context,
  { escapes, separators, delimiter, prompt, fd }: ReadSettings,
  count: number,
  more = {},
): Expression[] {
  const settings = { count: count !== 1 && count, escapes, fd, separators, delimiter, prompt, ...more };
  const entries = Object.entries(settings).flatMap(([key, value]): [string, Expression][] =>
    value === undefined || value === false
      ? []
      : [[key, typeof value === "object" ? emitText(context, value) : literal(value)]],
  );
  return entries.length > 0 ? [object(entries)] : [];
}

const countOf = ({ isArray, isWhole, targets }: ActionOf<"read">): number =>
  isArray ? Number.POSITIVE_INFINITY : isWhole ? 0 : targets.length;

export function emitRead(context: Context, command: Simple, read: ActionOf<"read">): Statement {
  const { facts, simplifies } = context;
  const { loops, isTested } = facts.positionOf(command);
  const found = simplifies && loops.length > 0 ? readLoopOf(facts, loops.at(-1) as Loop) : undefined;
  const options = optionsOf(context, read.options, countOf(read), {
    ahead: found?.read === read && readsAhead(context, found),
  });
  const [targets, fields] = [read.targets.map((use) => variable(use)), new Binding("fields", "temporary", "array")];
  if (
    simplifies &&
    !isTested &&
    isBare(command) &&
    !read.isArray &&
    !read.targets.some((use) => facts.trapSeesOrder(use))
  ) {
    const [target, name] =
      targets.length > 1 ? [array(targets), "readFields" as const] : [targets[0] as Expression, "readLine" as const];
    return statement(assign(target, awaited(runtime(name, ...options))));
  }
  const store = read.isArray
    ? runtime("setArray", variableName(read.targets[0] as Use), reference(fields))
    : assign(array(targets), reference(fields));
  return perform("read", closure([statement(store)], fields), ...options);
}

export function emitMapfile(context: Context, { target, options }: ActionOf<"mapfile">): Statement[] {
  const lines = awaited(runtime("readAll", ...optionsOf(context, options, 1)));
  return [statement(runtime("setArray", variableName(target), lines)), succeed()];
}

/** The head of `for await` for a `while read`, if nothing can tell that its last, failing `read` is left out. */
export function lineLoopHead(context: Context, loop: Loop): { target: Expression; items: Expression } | undefined {
  const { facts } = context;
  const found =
    context.simplifies && !facts.observesEveryStatus && !facts.has("line numbers") && readLoopOf(facts, loop);
  if (!found || found.isReadLater) return undefined;
  const { read, unterminated } = found;
  const { separators, delimiter, prompt } = read.options;
  const isFixed = [separators, delimiter, prompt].every((word) => literalOf(word ?? []) !== undefined);
  const isApart = read.targets.every((use) => !facts.symbols.of(use).isShared && !facts.mayRefuse(use));
  // The loop declares its variables, and can declare each only once.
  if (!isFixed || !isApart || read.isArray || new Set(read.targets.map(({ name }) => name)).size < read.targets.length)
    return undefined;
  const options = optionsOf(context, read.options, countOf(read), { ahead: readsAhead(context, found), unterminated });
  return { target: array(read.targets.map((use) => variable(use))), items: runtime("readLines", ...options) };
}
