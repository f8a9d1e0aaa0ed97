// `while read` becomes `for await`, where its variables are not used after the loop. It reads ahead where it starts no
// program and writes over no file, and nothing reads the same input afterwards. A `read` by itself becomes an assignment.

import { Effect } from "../analyse/effects.js";
import type { Facts } from "../analyse/index.js";
import type { Command, Loop } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { array, assign, awaited, literal, object, runtime, statement } from "../tree/build.js";
import {
  argumentOf,
  bindingOf,
  callOf,
  expressionOf,
  isLiteral,
  isSame,
  resultOf,
  withoutAwait,
} from "../tree/match.js";
import type { Binding, Call, Expression, Module, Statement } from "../tree/nodes.js";
import { rewriteStatements, walk } from "../tree/walk.js";
import { trapSeesOrder } from "./substitutions.js";

/** The loops that have a descriptor to themselves, each with its number. */
function inputOwners(facts: Facts): Map<Command, number[]> {
  const owners = new Map<Command, number[]>();
  // Builtins share what has been read ahead, so a loop may also stand among them.
  const give = (body: Command, fds: number[]): void => {
    const command = unwrap(body);
    const isAmongBuiltins = command.kind === "list" && !facts.does(command, Effect.starts);
    for (const each of isAmongBuiltins ? command.items.map((item) => item.command) : [command]) owners.set(each, fds);
  };
  for (const { node } of facts.flow.sites) {
    if (node.kind === "pipeline") for (const stage of node.stages.slice(1)) give(stage, [0]);
    if (node.kind !== "redirected") continue;
    const own = node.redirections.filter(
      ({ mode, word }) =>
        mode === "text" ||
        (mode === "read" &&
          (word[0]?.kind === "process" || !facts.values.of(word).some((path) => /^\/(?:dev|proc)\//.test(path)))),
    );
    give(
      node.body,
      own.flatMap(({ fd }) => (typeof fd === "number" ? fd : [])),
    );
  }
  return owners;
}

const optionsOf = ({ args: [, options] }: Call): [string, Expression][] =>
  options?.kind === "object" ? options.entries : [];

function targetsOf(read: Call): Expression[] | undefined {
  const [store] = read.args;
  const assignment = expressionOf(store?.kind === "arrow" ? store.body[0] : undefined);
  return assignment?.kind === "assign" && assignment.target.kind === "array" ? assignment.target.items : undefined;
}

export function lineLoops(module: Module, facts: Facts): void {
  if (!facts.flow.sites.some(({ node }) => node.kind === "simple" && node.action.kind === "read")) return;
  const owners = inputOwners(facts);
  const readsAhead = (loop: Loop, fd: unknown): boolean =>
    !facts.does(loop, Effect.starts | Effect.overwrites) &&
    (owners.get(loop)?.includes(Number(fd)) === true ||
      !(
        facts.does(loop, Effect.leaves | Effect.failsLine | Effect.aborts) ||
        facts.checksFailures ||
        facts.has("jobs") ||
        facts.has("signal traps")
      ));
  const counts = new Map<Binding | undefined, number>();
  const count = (root: object, into: Map<Binding | undefined, number>): void =>
    walk(root, (node) => void (node.kind === "reference" && into.set(node.binding, (into.get(node.binding) ?? 0) + 1)));
  count(module, counts);
  rewriteStatements(module, (each): Statement[] | undefined => {
    const alone = callOf(withoutAwait(expressionOf(each)), "read");
    const [only, ...more] = (alone && targetsOf(alone)) || [];
    if (alone && only && ![only, ...more].some((target) => trapSeesOrder(target, facts)))
      return [
        statement(
          assign(
            more.length > 0 ? array([only, ...more]) : only,
            awaited(runtime(more.length > 0 ? "readFields" : "readLine", ...alone.args.slice(1))),
          ),
        ),
      ];
    if (each.kind !== "while") return undefined;
    const [test, rest] =
      each.test.kind === "binary" && each.test.operator === "||"
        ? [each.test.left, each.test.right]
        : [each.test, undefined];
    const asked = callOf(withoutAwait(test), "succeeds");
    const read = callOf(withoutAwait(resultOf(argumentOf(asked, "succeeds"))), "read");
    if (!read) return undefined;
    const [options, targets] = [optionsOf(read), targetsOf(read)];
    const fd = options.find(([key]) => key === "fd")?.[1] ?? literal(0);
    if (fd.kind === "literal" && readsAhead(each.about, fd.value)) options.push(["ahead", literal(true)]);
    if (options.length > 0) read.args[1] = object(options);
    const inside = new Map<Binding | undefined, number>();
    count(each, inside);
    const keepsLastLine =
      rest?.kind === "binary" &&
      rest.operator === "!==" &&
      isLiteral(rest.right, "") &&
      targets?.[0] &&
      isSame(rest.left, targets[0]);
    const isPrivate = targets?.every(
      (target) => bindingOf(target) && inside.get(bindingOf(target)) === counts.get(bindingOf(target)),
    );
    // The loop declares its variables, and can declare each only once.
    const repeatsName = targets && new Set(targets.map(bindingOf)).size < targets.length;
    if (
      !targets ||
      repeatsName ||
      !isPrivate ||
      (rest && !keepsLastLine) ||
      !asked?.about?.isStatusUnused ||
      options.some(([, value]) => value.kind !== "literal")
    )
      return undefined;
    const all: [string, Expression][] = rest ? [...options, ["unterminated", literal(true)]] : options;
    const items = runtime("readLines", ...(all.length > 0 ? [object(all)] : []));
    const body = each.body.filter((inner) => !callOf(withoutAwait(expressionOf(inner)), "checkSignals"));
    return [
      {
        kind: "forOf",
        label: each.label,
        keyword: "",
        target: array(targets),
        items,
        isAsync: true,
        body,
        about: each.about,
      },
    ];
  });
}
