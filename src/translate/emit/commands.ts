// Lists and compound commands. Each command leaves its status in `$?`.

import { Effect } from "../analyse/effects.js";
import { Untranslatable } from "../findings.js";
import { armTest, caseOf } from "../idioms/cases.js";
import { fileReadBy } from "../idioms/reading.js";
import type { Command, CommandOf, Item, Loop, SourceSpan } from "../ir/commands.js";
import { bareActionOf, capturedIn, unwrap } from "../ir/commands.js";
import {
  array,
  assign,
  awaited,
  binary,
  commentsOf,
  declare,
  ifElse,
  lambda,
  literal,
  negated,
  not,
  object,
  perform,
  reference,
  returning,
  runtime,
  setStatus,
  statement,
  succeed,
  variable,
} from "../tree/build.js";
import { mentions } from "../tree/match.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import { emitNumber, isNotZero } from "./arithmetic.js";
import type { Context } from "./context.js";
import { inUnit } from "./context.js";
import { isShielded } from "./jobs.js";
import { emitPlace } from "./places.js";
import { lineLoopHead } from "./reading.js";
import { asBlock, bracketed, trapsSignals, withRedirections } from "./redirections.js";
import { asTemplate, emitGetopts, emitSimple, jumpsOut, testStatusOf } from "./simple-commands.js";
import { emitCondition, emitTestStatus } from "./tests.js";
import { emitArguments, emitCapture, emitText } from "./words.js";

function markHole({ output }: Context, { line, text }: SourceSpan, reason: string): Statement[] {
  output.holes.push({ line, text, reason });
  return [
    ...commentsOf([` HOLE, line ${line}: ${reason}`, ...text.split("\n").map((each) => `   ${each}`)]),
    succeed(),
  ];
}

function emitItem(context: Context, item: Item): Statement[] {
  const { command, place, trailingComment } = item;
  const notes = (context.output.notes.get(item) ?? []).map(
    ({ line, reason }) => ` NOTE${context.library ? "" : `, line ${line}`}: ${reason}`,
  );
  const start = commentsOf([...item.comments, ...notes]);
  const end: Statement[] =
    trailingComment === undefined ? [] : [{ kind: "comment", text: trailingComment, isTrailing: true }];
  try {
    return [
      ...start,
      ...(command.kind === "simple" ? [] : emitPlace(context, command, place)),
      ...emitCommand(context, command),
      ...end,
    ];
  } catch (error) {
    if (!(error instanceof Untranslatable)) throw error;
    return [...start, ...markHole(context, place, error.message), ...end];
  }
}

export function emitRunnable(context: Context, given: Command, keepsLoop = false): Expression {
  const command = unwrap(given);
  const file = keepsLoop && given.kind === "list" ? fileReadBy(command) : undefined;
  if (file) return lambda(runtime("printFile", emitText(context, file.word)));
  const isInForkedLoop = keepsLoop && (context.loops.length > 0 || context.isInForkedLoop);
  const inner: Context = { ...context, loops: [], isInForkedLoop, returns: context.returns && "function" };
  return (
    asTemplate(context, command.kind === "pipeline" ? command.stages : [command]) ?? asBlock(emitCommand(inner, given))
  );
}

/** A stage of a pipe, or a job. */
function emitStage(context: Context, stage: Command, keepsLoop: boolean): Expression {
  const runnable = emitRunnable(context, stage, keepsLoop);
  const { kind } = stage.kind === "redirected" ? stage.body : stage;
  const skipsTrap = /^(?:if|while|for|count|case|and|or)$/.test(kind) && context.facts.does(stage, Effect.traps);
  if (skipsTrap && runnable.kind === "arrow") runnable.body.unshift(statement(runtime("skipExitTrap")));
  return runnable;
}

/** For PIPESTATUS, bash takes a `!` before `[[ ]]` or `(( ))` as a part of it. */
const takesNegation = ({ kind }: Command): boolean => kind === "test" || kind === "calculate";

/** A command as a condition, in which no failure counts. It may not jump. */
function emitSuccess(context: Context, given: Command): Expression {
  const command = unwrap(given);
  const { facts } = context;
  const action = facts.has("PIPESTATUS") ? undefined : bareActionOf(command);
  if (command.kind === "and" || command.kind === "or")
    return binary(
      emitSuccess(context, command.left),
      command.kind === "and" ? "&&" : "||",
      emitSuccess(context, command.right),
    );
  if (command.kind === "not")
    return runtime(
      facts.has("PIPESTATUS") && !takesNegation(command.body) ? "setNegated" : "tested",
      not(emitSuccess(context, command.body)),
    );
  const isPlain = !facts.has("line numbers") && !facts.runsCommandsInWords(command);
  if (isPlain && command.kind === "test" && command.test.kind === "testRegex" && !facts.has("PIPESTATUS"))
    return binary(runtime("setStatus", emitTestStatus(context, command)), "===", literal(0));
  if (isPlain && (command.kind === "test" || command.kind === "calculate"))
    return runtime("tested", emitCondition(context, command));
  if (isPlain && action?.kind === "getopts") return runtime("tested", emitGetopts(context, action));
  const status =
    isPlain && action?.kind === "builtin" && testStatusOf(context, action, () => emitArguments(context, action.words));
  return status
    ? binary(runtime("setStatus", status), "===", literal(0))
    : awaited(runtime("succeeds", asBlock(emitCommand(context, given))));
}

const hasSucceeded = (): Expression => binary(runtime("lastStatus"), "===", literal(0));

/** `x=$(…) || …` needs no closure, where nothing in the substitution depends on being in a condition. */
function testedAssignment(context: Context, command: Command): Statement | undefined {
  const { facts, simplifies } = context;
  if (!simplifies || facts.observesEveryStatus || facts.has("line numbers")) return undefined;
  const action = bareActionOf(command);
  const captured = action?.kind === "assignments" && capturedIn(action.assignments);
  if (!captured || (facts.checksFailures && !asTemplate(context, [captured.body]))) return undefined;
  return statement(assign(variable(captured.use), emitCapture(context, captured.body)));
}

/** The statements that run a condition, if it is no expression, and then its outcome. */
function emitTest(context: Context, command: Command): [before: Statement[], outcome: Expression] {
  const inner = unwrap(command);
  const assignment = testedAssignment(context, inner.kind === "not" ? inner.body : inner);
  if (assignment && inner.kind !== "not") return [[assignment], hasSucceeded()];
  if (assignment) return [[assignment], runtime("tested", negated(hasSucceeded()))];
  if (!jumpsOut(command)) return [[], emitSuccess(context, command)];
  return [bracketed("endCondition", runtime("beginCondition"), emitCommand(context, command)), hasSucceeded()];
}

function emitLoop(context: Context, loop: Loop): Statement[] {
  const [label, status] = [new Label("loop"), new Binding("status", "status", "number")];
  const inner: Context = { ...context, loops: [...context.loops, { label, status }] };
  const round = (): Statement[] => [
    ...emitCommand(inner, loop.body),
    statement(assign(reference(status), runtime("lastStatus"))),
  ];
  const whole = (head: Statement): Statement[] => [
    declare(status, literal(0), false),
    head,
    setStatus(reference(status)),
  ];
  if (loop.kind === "for") {
    const items = array(emitArguments(context, loop.words));
    const common = { kind: "forOf", label, items, isAsync: false } as const;
    if (!context.facts.program.references.has(loop.target.name))
      return whole({ ...common, keyword: "", target: variable(loop.target), body: round() });
    const word = new Binding("word", "temporary", "string");
    const body = [statement(runtime("setLoopVariable", loop.target.name, reference(word))), ...round()];
    return whole({ ...common, keyword: "const", target: reference(word), body });
  }
  if (loop.kind === "count") {
    const [start, test, step] = [loop.start, loop.test, loop.step].map((each) => each && emitNumber(context, each));
    const body = [perform("checkSignals"), ...round()];
    return whole({ kind: "for", label, start, test: test && isNotZero(test), step, body, about: loop });
  }
  const lines = lineLoopHead(context, loop);
  if (lines)
    return whole({
      kind: "forOf",
      label,
      keyword: "",
      ...lines,
      isAsync: true,
      body: [succeed(), ...round()],
    });
  const [before, outcome] = emitTest(
    { ...context, loops: [...context.loops, { label, status, endsAtSuccess: loop.isUntil }] },
    loop.test,
  );
  const goesOn = loop.isUntil ? not(outcome) : outcome;
  const head = before.length === 0 ? [] : [...before, ifElse(not(goesOn), [{ kind: "break", label }])];
  const body = [perform("checkSignals"), ...head, ...round()];
  return whole({ kind: "while", label, test: before.length === 0 ? goesOn : literal(true), body, about: loop });
}

function emitCase(context: Context, command: CommandOf<"case">): Statement[] {
  const { word, arms } = command;
  if (arms.slice(0, -1).every(({ ending }) => ending === ";;"))
    return caseOf(context, command, ({ body }) => emitCommand(context, body), [setStatus(0)]);
  const subject = new Binding("subject", "temporary", "string");
  const [label, hasMatched, fallsThrough] = [
    new Label("arms"),
    new Binding("hasMatched", "temporary", "boolean"),
    new Binding("fallsThrough", "temporary", "boolean"),
  ];
  const set = (flag: Binding, value: boolean): Statement => statement(assign(reference(flag), literal(value)));
  const body = arms.map((arm, index) => {
    const { ending } = arm;
    const matches = armTest(context, reference(subject), arm);
    const test = arms[index - 1]?.ending === ";&" ? binary(reference(fallsThrough), "||", matches) : matches;
    const after: Statement[] =
      ending === ";;" ? [{ kind: "break", label }] : [set(hasMatched, true), set(fallsThrough, ending === ";&")];
    return ifElse(test, [...emitCommand(context, arm.body), ...after], [set(fallsThrough, false)]);
  });
  return [
    declare(subject, emitText(context, word)),
    declare(hasMatched, literal(false), false),
    declare(fallsThrough, literal(false), false),
    { kind: "block", label, body: [...body, ifElse(not(reference(hasMatched)), [setStatus(0)])] },
  ];
}

function emitFunction(context: Context, { unit }: CommandOf<"define">): Statement[] {
  const { output, facts } = context;
  const binding = new Binding(unit.name, "function");
  const inner = inUnit({ ...context, returns: "function" }, unit);
  const body = [...emitCommand(inner, unit.body), returning(runtime("lastStatus"))];
  const bindings = inner.args && mentions(body, inner.args) ? [inner.args] : [];
  const declaration: Statement = {
    kind: "function",
    binding,
    bindings,
    hasRest: bindings.length > 0,
    body,
    about: unit,
  };
  const definition = [statement(runtime("defineFunctions", object([[unit.name, reference(binding)]]))), setStatus(0)];
  if (!context.library && facts.definedAtTop().has(unit)) return [declaration, ...definition];
  if (context.library) output.libraries.get(context.library)?.push(declaration);
  else output.hoisted.push(declaration);
  return definition;
}

export function emitCommand(context: Context, command: Command): Statement[] {
  switch (command.kind) {
    case "list":
      return [
        ...command.items.flatMap((item) => emitItem(context, item)),
        ...(command.items.length === 0 ? [setStatus(0)] : []),
        ...commentsOf(command.comments),
      ];
    case "simple":
      return [...emitPlace(context, command, command.place), ...emitSimple(context, command)];
    case "pipeline": {
      const template = asTemplate(context, command.stages);
      return [
        template
          ? perform("run", template)
          : perform("pipe", ...command.stages.map((stage) => emitStage(context, stage, stage.kind === "simple"))),
      ];
    }
    case "subshell":
      return [perform("subshell", emitRunnable(context, command.body))];
    case "background": {
      // A job is a subshell already.
      const { body } = command;
      const job = body.kind === "subshell" ? emitRunnable(context, body.body) : emitStage(context, body, false);
      const shielded = isShielded(context.facts, body);
      const isUsual = shielded === (job.kind !== "arrow");
      return [perform("background", job, ...(isUsual ? [] : [object([["shielded", literal(shielded)]])]))];
    }
    case "time":
      if (jumpsOut(command.body))
        throw new Untranslatable("A command that returns or breaks cannot be timed. Put it in a function.");
      return [
        perform("time", asBlock(emitCommand(context, command.body)), ...(command.isPortable ? ["portable"] : [])),
      ];
    case "not": {
      if (context.facts.has("PIPESTATUS") && takesNegation(command.body))
        return [statement(emitSuccess(context, command))];
      const [before, outcome] = emitTest(context, command.body);
      return [...before, ifElse(outcome, [setStatus(1)], [setStatus(0)])];
    }
    case "and":
    case "or": {
      const [before, outcome] = emitTest(context, command.left);
      return [...before, ifElse(command.kind === "and" ? outcome : not(outcome), emitCommand(context, command.right))];
    }
    case "if": {
      const [before, outcome] = emitTest(context, command.test);
      const yes = emitCommand(context, command.yes);
      return [...before, ifElse(outcome, yes, command.no ? emitCommand(context, command.no) : [setStatus(0)])];
    }
    case "while":
    case "for":
    case "count":
      return emitLoop(context, command);
    case "case":
      return emitCase(context, command);
    case "redirected": {
      const owner = command.body.kind === "subshell" && trapsSignals(context) ? "command" : undefined;
      const body = (): Statement[] => emitCommand(context, command.body);
      return withRedirections(context, command.redirections, jumpsOut(command.body), body, owner);
    }
    case "test":
    case "calculate": {
      const { facts, unit } = context;
      const trapCanTell =
        facts.has("errexit") &&
        facts.has("EXIT trap") &&
        facts.redirected.has(unit) &&
        !facts.positionOf(command).isTested;
      return [perform(trapCanTell ? "checkTest" : "checkStatus", emitTestStatus(context, command))];
    }
    case "define":
      return emitFunction(context, command);
    case "unsupported":
      return markHole(context, command.place, command.reason);
  }
}
