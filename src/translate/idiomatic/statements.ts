// Any command as statements.

import { caseOf } from "../idioms/cases.js";
import type { Command, CommandOf } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import {
  binary,
  call,
  concat,
  declare,
  global,
  ifElse,
  literal,
  method,
  negated,
  ofProcess,
  reference,
  statement,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { calculation } from "./arithmetic.js";
import { both, decision, either, excused } from "./chains.js";
import { assertion, condition } from "./conditions.js";
import type { Context } from "./context.js";
import { attempt, inBranch, obstacle } from "./context.js";
import { background } from "./jobs.js";
import { listOf } from "./lists.js";
import { countingLoop, forLoop, whileLoop, withLoopStatus } from "./loops.js";
import { optionLoop } from "./option-loops.js";
import { inputLoop, lineLoop } from "./reading.js";
import { programs, simpleCommand } from "./simple-commands.js";
import { readsStatus, substitutes } from "./statuses.js";
import { asSubshell } from "./subshells.js";

function ifStatement(context: Context, { test: command, yes, no }: CommandOf<"if">): Statement[] {
  const { before, test, status } = decision(context, command, no !== undefined && readsStatus(no));
  const branch = (body: Command | undefined, given: Expression | undefined): Statement[] =>
    body ? statementsOf(inBranch(context, given), body) : [];
  if (test.kind === "literal") return test.value ? branch(yes, literal(0)) : branch(no, status);
  const [body, otherwise] = [branch(yes, literal(0)), branch(no, status)];
  return [
    ...before,
    body.length === 0 && otherwise.length > 0 ? ifElse(negated(test), otherwise) : ifElse(test, body, otherwise),
  ];
}

function caseStatement(context: Context, command: CommandOf<"case">): Statement[] {
  if (command.arms.some(({ ending }) => ending !== ";;")) obstacle(context, "an arm that falls through");
  const inside = inBranch(context, substitutes(command.word) ? undefined : context.status);
  return caseOf(context, command, ({ body }) => statementsOf(inside, body));
}

function subshell(context: Context, command: CommandOf<"subshell">): Statement[] {
  const body = unwrap(command.body);
  const isOneLine = body.kind !== "list" || !body.items.slice(1).some(({ startsLine }) => startsLine);
  const asTemplate = (): Statement[] | undefined => attempt(context, () => programs(context, command));
  return (
    (isOneLine || context.outcome === "output" ? asTemplate() : undefined) ??
    asSubshell(context, command, (inside) => statementsOf(inside, command.body))
  );
}

/** `time`, which here tells only how long it took. */
function timed(context: Context, body: Command): Statement[] {
  const [start, now] = [new Binding("start", "temporary", "number"), call(ofProcess("uptime"))];
  const seconds = method(binary(now, "-", reference(start)), "toFixed", literal(3));
  const report = statement(method(global("console"), "error", concat(["real ", seconds, "s"])));
  const code = statementsOf(inBranch(context, context.status), body);
  return [declare(start, now), { kind: "try", body: code, binding: undefined, otherwise: [report] }];
}

export function statementsOf(outer: Context, command: Command): Statement[] {
  const context = "place" in command ? { ...outer, place: command.place } : outer;
  switch (command.kind) {
    case "list":
      return listOf(context, command);
    case "simple":
      return simpleCommand(context, command);
    case "pipeline":
    case "redirected":
      return lineLoop(context, command) ?? programs(context, command);
    case "and":
      return both(context, command);
    case "or":
      return either(context, command);
    case "not":
      if (!context.isLast) return excused(context, command.body);
      return assertion({ ...context, isChecked: false }, condition(context, command));
    case "test":
      return assertion(context, condition(context, command));
    case "calculate":
      return calculation(context, command.calculation) ?? assertion(context, condition(context, command));
    case "if":
      return ifStatement(context, command);
    case "case":
      return caseStatement(context, command);
    case "for":
      return withLoopStatus(context, command, (inside) => forLoop(inside, command));
    case "while":
      return withLoopStatus(
        context,
        command,
        (inside) => optionLoop(inside, command) ?? inputLoop(inside, command) ?? whileLoop(inside, command),
      );
    case "subshell":
      return subshell(context, command as CommandOf<"subshell">);
    case "define": {
      const marker: Statement = { kind: "blank" };
      if (context.isTopLevel) context.output.definitions.set(marker, command.unit);
      return [marker];
    }
    case "background":
      return background(context, command.body);
    case "count":
      return withLoopStatus(context, command, (inside) => countingLoop(inside, command));
    case "time":
      return timed(context, command.body);
    case "unsupported":
      return obstacle(context, "a hole");
  }
}
