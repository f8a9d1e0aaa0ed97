// Lists and compound commands. Each command leaves its status in `$?`.

import { Effect } from "../analyse/effects.js";
import { Untranslatable } from "../findings.js";
import type { Command, CommandOf, Item, Loop, Simple, SourceSpan } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import { literalOf, textOf } from "../ir/words.js";
import {
  array,
  assign,
  awaited,
  binary,
  declare,
  ifElse,
  lambda,
  literal,
  not,
  object,
  perform,
  reference,
  returning,
  runtime,
  statement,
  variable,
} from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding, Label } from "../tree/nodes.js";
import { isNotZero } from "./arithmetic.js";
import { succeed } from "./assignments.js";
import type { Context } from "./context.js";
import { isShielded } from "./jobs.js";
import { emitPlace } from "./places.js";
import { asBlock, bracketed, trapsSignals, withRedirections } from "./redirections.js";
import { asTemplate, emitGetopts, emitSimple, jumpsOut, testStatusOf } from "./simple-commands.js";
import { emitCondition, emitTestStatus } from "./tests.js";
import { emitArguments, emitNumber, emitPattern, emitText } from "./words.js";

const setStatus = (status: Expression | number): Statement => statement(runtime("setStatus", status));

function commentsOf(comments: readonly (string | undefined)[]): Statement[] {
  return comments.map((text) => (text === undefined ? { kind: "blank" } : { kind: "comment", text }));
}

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

/** `$(< file)`. */
function fileRead(command: Command): Simple["redirections"][number] | undefined {
  if (command.kind !== "simple" || command.action.kind !== "assignments" || command.action.assignments.length > 0)
    return undefined;
  const [only, another] = command.redirections;
  return only?.mode === "read" && only.fd === 0 && !another ? only : undefined;
}

export function emitRunnable(context: Context, given: Command, keepsLoop = false): Expression {
  const command = unwrap(given);
  const file = keepsLoop && given.kind === "list" ? fileRead(command) : undefined;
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
  const isBare =
    command.kind === "simple" && command.env.length + command.redirections.length === 0 && !facts.has("PIPESTATUS");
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
  if (isPlain && isBare && command.action.kind === "getopts")
    return runtime("tested", emitGetopts(context, command.action));
  const status =
    isPlain &&
    isBare &&
    command.action.kind === "builtin" &&
    testStatusOf(context, command.action, () =>
      emitArguments(context, "words" in command.action ? (command.action.words ?? []) : []),
    );
  return status
    ? binary(runtime("setStatus", status), "===", literal(0))
    : awaited(runtime("succeeds", asBlock(emitCommand(context, given))));
}

/** The statements that run a condition, and then its outcome. There are some only if it may jump. */
function emitTest(context: Context, command: Command): [before: Statement[], outcome: Expression] {
  if (!jumpsOut(command)) return [[], emitSuccess(context, command)];
  return [
    bracketed("endCondition", runtime("beginCondition"), emitCommand(context, command)),
    binary(runtime("lastStatus"), "===", literal(0)),
  ];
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
    const common = { kind: "forOf", label, items, isAsync: false, about: loop } as const;
    if (!context.facts.program.references.has(loop.target.name))
      return whole({ ...common, keyword: "", target: variable(loop.target), body: round() });
    const word = new Binding("word", "temporary", "string");
    return whole({
      ...common,
      keyword: "const",
      target: reference(word),
      body: [statement(runtime("setLoopVariable", loop.target.name, reference(word))), ...round()],
    });
  }
  if (loop.kind === "count") {
    const [start, test, step] = [loop.start, loop.test, loop.step].map((each) => each && emitNumber(context, each));
    return whole({
      kind: "for",
      label,
      start,
      test: test && isNotZero(test),
      step,
      body: [perform("checkSignals"), ...round()],
      about: loop,
    });
  }
  const [before, outcome] = emitTest(
    { ...context, loops: [...context.loops, { label, status, endsAtSuccess: loop.isUntil }] },
    loop.test,
  );
  const goesOn = loop.isUntil ? not(outcome) : outcome;
  const head = before.length === 0 ? [] : [...before, ifElse(not(goesOn), [{ kind: "break", label }])];
  return whole({
    kind: "while",
    label,
    test: before.length === 0 ? goesOn : literal(true),
    body: [perform("checkSignals"), ...head, ...round()],
    about: loop,
  });
}

function emitCase(context: Context, { word, arms }: CommandOf<"case">): Statement[] {
  const subject = new Binding("subject", "temporary", "string");
  const [only, another] = word;
  const isChain = arms.slice(0, -1).every(({ ending }) => ending === ";;");
  const isSimple =
    isChain &&
    !another &&
    (only?.kind === "text" ||
      (only?.kind === "parameter" &&
        !only.operator &&
        (only.source.kind === "variable" ||
          (only.source.kind === "position" &&
            (arms.length < 3 ||
              arms.every(({ patterns }) =>
                patterns.every((each) => literalOf(each) !== undefined || textOf(each) === "*"),
              )))))) &&
    context.facts.isInert([word, arms.map(({ patterns }) => patterns)]);
  const start = isSimple ? [] : [declare(subject, emitText(context, word))];
  const tests = arms.map(({ patterns }) =>
    patterns
      .map(
        (pattern): Expression =>
          runtime("matches", isSimple ? emitText(context, word) : reference(subject), emitPattern(context, pattern)),
      )
      .reduce((a, b) => binary(a, "||", b)),
  );
  const bodies = arms.map(({ body }) => emitCommand(context, body));
  if (isChain)
    return [
      ...start,
      ...tests.reduceRight((otherwise, test, index) => [ifElse(test, bodies[index] ?? [], otherwise)], [setStatus(0)]),
    ];
  const [label, hasMatched, fallsThrough] = [
    new Label("arms"),
    new Binding("hasMatched", "temporary", "boolean"),
    new Binding("fallsThrough", "temporary", "boolean"),
  ];
  const set = (flag: Binding, value: boolean): Statement => statement(assign(reference(flag), literal(value)));
  const body = arms.map(({ ending }, index) => {
    const test =
      arms[index - 1]?.ending === ";&"
        ? binary(reference(fallsThrough), "||", tests[index] as Expression)
        : (tests[index] as Expression);
    const after: Statement[] =
      ending === ";;" ? [{ kind: "break", label }] : [set(hasMatched, true), set(fallsThrough, ending === ";&")];
    return ifElse(test, [...(bodies[index] ?? []), ...after], [set(fallsThrough, false)]);
  });
  return [
    ...start,
    declare(hasMatched, literal(false), false),
    declare(fallsThrough, literal(false), false),
    { kind: "block", label, body: [...body, ifElse(not(reference(hasMatched)), [setStatus(0)])] },
  ];
}

function emitFunction(context: Context, { unit }: CommandOf<"define">): Statement[] {
  const { output, facts } = context;
  const binding = new Binding(unit.name, "function");
  const body = emitCommand({ ...context, unit, loops: [], isInForkedLoop: false, returns: "function" }, unit.body);
  const declaration: Statement = {
    kind: "function",
    binding,
    bindings: [],
    hasRest: false,
    body: [...body, returning(runtime("lastStatus"))],
    about: unit,
  };
  const definition = [statement(runtime("defineFunctions", object([[unit.name, reference(binding)]]))), setStatus(0)];
  if (!context.library && facts.isAtTop(unit)) return [declaration, ...definition];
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
      return [
        ...before,
        ifElse(
          outcome,
          emitCommand(context, command.yes),
          command.no ? emitCommand(context, command.no) : [setStatus(0)],
        ),
      ];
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
