import { Effect } from "../analyse/effects.js";
import { hole } from "../findings.js";
import { fileReadBy } from "../idioms/reading.js";
import type { ActionOf, ArrayItem, Assignment } from "../ir/commands.js";
import { capturedIn, isWord, unwrap } from "../ir/commands.js";
import { contains, nodesOf } from "../ir/walk.js";
import type { Use } from "../ir/words.js";
import { isStatus } from "../ir/words.js";
import {
  array,
  assign,
  declare,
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
import { emitSubscript } from "./arithmetic.js";
import type { Context } from "./context.js";
import { plainValue } from "./plain-commands.js";
import { emitArgument, emitCapture, emitText } from "./words.js";

export function emitItems(context: Context, items: readonly ArrayItem[], isMap = false): Expression {
  return array(
    items.map(({ subscript, word, appends }) => {
      if (!subscript) return isMap ? emitText(context, word) : emitArgument(context, word);
      return array([
        emitSubscript(context, subscript),
        emitText(context, word),
        ...(appends ? [literal("append")] : []),
      ]);
    }),
  );
}

const nameOf = (context: Context, { target }: Assignment): Expression =>
  isWord(target) ? emitText(context, target) : variableName(target);

function emitAssignment(context: Context, assignment: Assignment, known?: Expression): Expression {
  const { target, subscript, word, items, appends } = assignment;
  const mode = appends ? ["append"] : [];
  const name = nameOf(context, assignment);
  if (items)
    return runtime(
      "setArray",
      name,
      emitItems(context, items, !isWord(target) && context.facts.program.maps.has(target.name)),
      ...mode,
    );
  const value = known ?? emitText(context, word ?? []);
  if (subscript) return runtime("setItem", name, emitSubscript(context, subscript), value, ...mode);
  return appends || isWord(target) ? runtime("setVariable", name, value, ...mode) : assign(variable(target), value);
}

/** Assignments with no command. Their status is that of the last substitution in them. */
export function emitAssignments(outer: Context, assignments: readonly Assignment[]): Statement[] {
  const { facts, simplifies } = outer;
  const inProcesses = nodesOf(nodesOf(assignments, "process"), "substitution");
  const substitutions = nodesOf(assignments, "substitution").filter((each) => !inProcesses.includes(each));
  const plain = substitutions.filter((each) => plainValue(outer, each));
  const isPlain = plain.length === substitutions.length;
  const context = isPlain || plain.length === 0 ? outer : { ...outer, simplifies: false };
  const captured = !isPlain && simplifies && !facts.observesEveryStatus && capturedIn(assignments);
  if (captured && !facts.trapSeesOrder(captured.use) && !fileReadBy(unwrap(captured.body)))
    return [
      statement(
        assign(
          variable(captured.use),
          emitCapture(context, captured.body, facts.checksFailures ? "captureChecked" : "capture"),
        ),
      ),
    ];
  const statements = assignments.flatMap((each): Statement[] => {
    const isTwoSteps = each.appends || each.subscript !== undefined;
    if (!isTwoSteps || !each.word || !context.facts.does([each.word, each.subscript], Effect.writes))
      return [statement(emitAssignment(context, each))];
    // bash works out the value first, and then the subscript and what there is to append to.
    const value = new Binding("value", "temporary", "string");
    return [declare(value, emitText(context, each.word)), statement(emitAssignment(context, each, reference(value)))];
  });
  if (isPlain) return [...statements, succeed()];
  const isSure = nodesOf(nodesOf(assignments, "default"), "substitution").length < substitutions.length;
  const start = isSure || contains(assignments, isStatus) ? [] : [succeed()];
  return [...start, ...statements, perform("checkStatus", runtime("lastStatus"))];
}

function declared(context: Context, assignment: Assignment, isMap: boolean): Expression {
  const { subscript, word, items, appends } = assignment;
  const value = items ? emitItems(context, items, isMap) : word && emitText(context, word);
  const entries: [string, Expression | undefined][] = [
    ["name", nameOf(context, assignment)],
    ["subscript", subscript && emitSubscript(context, subscript)],
    ["value", value],
    ["append", appends ? literal(true) : undefined],
  ];
  return object(entries.filter((entry): entry is [string, Expression] => entry[1] !== undefined));
}

/** Whether each operand can be a command of its own: bash expands all of them before it sets any. */
function areIndependent({ facts }: Context, operands: readonly Assignment[]): boolean {
  const earlier = new Set<string>();
  return operands.every(({ target, ...rest }) => {
    const values = [rest.word, rest.items, rest.subscript];
    const seesEarlier = (use: Use): boolean => earlier.has(use.name) || facts.program.references.has(use.name);
    const isApart =
      earlier.size === 0 ||
      (!facts.does(
        values,
        Effect.substitutes | Effect.writes | Effect.failsLine | (facts.has("EXIT trap") ? Effect.aborts : 0),
      ) &&
        !contains(
          values,
          (node) => (node.kind === "use" && seesEarlier(node)) || node.kind === "special" || node.kind === "home",
        ));
    if (isWord(target) || facts.mayRefuse(target)) return false;
    earlier.add(target.name);
    return isApart;
  });
}

export function emitDeclaration(context: Context, { builtin, flags, operands }: ActionOf<"declare">): Statement[] {
  const letters = flags.join("");
  if (letters.includes("f") && (builtin === "export" || letters.includes("x")))
    hole("Only another bash can import a function. Put it in a script of its own.");
  const whole = (list: readonly Expression[]): Statement => perform("declare", builtin, ...flags, ...list);
  const assignments = operands.filter((each): each is Assignment => !isWord(each));
  if (
    operands.length === 0 ||
    assignments.length < operands.length ||
    /[^-aAr]/.test(letters) ||
    context.facts.has("$_") ||
    !areIndependent(context, assignments)
  )
    return [
      whole(
        operands.map((each) =>
          isWord(each) ? emitArgument(context, each) : declared(context, each, letters.includes("A")),
        ),
      ),
    ];
  const isLocal = context.unit.role === "function" && builtin !== "export" && builtin !== "readonly";
  return assignments.flatMap((each): Statement[] => {
    const { target, word } = each;
    const isPlain =
      letters === "" &&
      !each.items &&
      !each.subscript &&
      !each.appends &&
      !isWord(target) &&
      !(word && context.facts.symbols.of(target).accesses.some(({ isArray }) => isArray));
    if (isPlain && isLocal)
      return [statement(runtime("local", variableName(target), ...(word ? [emitText(context, word)] : []))), succeed()];
    if (!isPlain || builtin !== "export") return [whole([declared(context, each, letters.includes("A"))])];
    return [
      statement(
        word ? assign(variable(target, "env"), emitText(context, word)) : runtime("exportVariables", target.name),
      ),
      succeed(),
    ];
  });
}
