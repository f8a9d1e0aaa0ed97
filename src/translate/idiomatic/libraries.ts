// Takes what a sourced file has given a module out of it again, as far as that needs nothing of the script's own.

import { awaited, call, plainFunction, reference, statement } from "../tree/build.js";
import { bindingOf, declaredBy, expressionOf, isCode, isPure, targetsIn } from "../tree/match.js";
import type { Declaration, FunctionDeclaration, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import { awaits, contains, walk } from "../tree/walk.js";
import type { Output } from "./context.js";

export interface Extracted {
  /** What is left of the script. */
  readonly body: Statement[];
  /** What has been taken out of it. */
  readonly library: Statement[];
  /** The functions that had to stay. `""` stands for the file's own commands. */
  readonly copied: string[];
}

function referencesIn(code: object): Set<Binding> {
  const found = new Set<Binding>();
  walk([code], (node) => void (node.kind === "reference" && found.add(node.binding)));
  return found;
}

function writesIn(code: object): Binding[] {
  const found: Binding[] = [];
  walk([code], (node) => {
    if (node.kind === "assign" || node.kind === "forOf" || node.kind === "update")
      found.push(...targetsIn(node.target));
  });
  return found;
}

/** The declarations of the variables that a statement of the file sets once, to a value that needs nothing else. */
function takeConstants(body: Statement[], commands: readonly Statement[]): Map<Statement, Declaration> {
  const writes = writesIn(body);
  const constants = new Map<Statement, Declaration>();
  for (const each of commands) {
    const value = expressionOf(each);
    const binding = value?.kind === "assign" && value.operator === "=" ? bindingOf(value.target) : undefined;
    if (value?.kind !== "assign" || !binding || binding.initial || !isPure(value.value)) continue;
    const isFixed = !contains(
      value.value,
      ({ kind }) => kind === "reference" || kind === "member" || kind === "import",
    );
    const declaration = body.find((other) => other.kind === "declare" && other.binding === binding);
    if (!isFixed || declaration?.kind !== "declare" || writes.indexOf(binding) !== writes.lastIndexOf(binding))
      continue;
    constants.set(each, Object.assign(declaration, { value: value.value }));
  }
  return constants;
}

/** `body` has the declarations of all its variables at its top, apart from their assignments. */
export function extractLibrary(output: Output, given: readonly Statement[], path: string): Extracted {
  const isOfFile = (each: Statement): boolean =>
    each.kind === "function" ? each.about?.library === path : output.origins.get(each) === path;
  const constants = takeConstants([...given], given.filter(isOfFile));
  const body = given.filter((each) => !constants.has(each));
  const functions = body.filter((each): each is FunctionDeclaration => each.kind === "function" && isOfFile(each));
  const commands = body.filter((each) => isOfFile(each) && !/^(?:function|comment|blank)$/.test(each.kind));
  const binding = new Binding("load", "function");
  const load = plainFunction(binding, commands);
  const variables = body.filter((each): each is Declaration => each.kind === "declare" && !isOfFile(each));
  const others = body.filter((each) => !commands.includes(each));
  const isWhole =
    commands.length > 0 &&
    !contains(commands, ({ kind }) => kind === "return", false) &&
    !commands.flatMap(declaredBy).some((each) => referencesIn(others).has(each));
  const outer = new Set(
    [...others.flatMap(declaredBy), ...Object.values(output.kept), ...output.inserted.values()].map((each) =>
      each instanceof Binding ? each : bindingOf(each),
    ),
  );
  if (output.tracing === "by sh") outer.add(output.sh);
  const moved = new Set<FunctionDeclaration>(isWhole ? [...functions, load] : functions);
  let shared: Declaration[] = [];
  for (let size = -1; size !== moved.size; ) {
    size = moved.size;
    const staying = [
      ...others.filter((each) => !moved.has(each as FunctionDeclaration)),
      ...(moved.has(load) ? [] : commands),
    ];
    const [written, used] = [new Set(writesIn(staying)), referencesIn([...moved])];
    shared = variables.filter(
      (each) =>
        each.binding.role === "variable" &&
        !Object.values(output.kept).includes(each.binding) &&
        !written.has(each.binding) &&
        (used.has(each.binding) || [...constants.values()].includes(each)),
    );
    const free = new Set([...shared, ...moved].map((each) => each.binding));
    for (const each of moved)
      if ([...referencesIn(each)].some((name) => outer.has(name) && !free.has(name))) moved.delete(each);
  }
  for (const each of shared) each.binding.isHoisted = true;
  const taken = new Set<Statement>([...shared, ...moved, ...(moved.has(load) ? commands : [])]);
  const commentsOn = (each: Statement): Statement[] => {
    const index = body.indexOf(each);
    const start = body.slice(0, Math.max(index, 0)).findLastIndex(({ kind }) => kind !== "comment") + 1;
    return body.slice(start, Math.max(index, 0)).filter(isOfFile);
  };
  const withComments = (each: Statement): Statement[] => [...commentsOn(each), each];
  const loading = statement(awaits(commands) ? awaited(call(reference(binding))) : call(reference(binding)));
  const isLeftOver = (each: Statement): boolean => isOfFile(each) && /^(?:comment|blank)$/.test(each.kind);
  const hasInnerCommands = contains(
    body.filter((each) => !isOfFile(each)),
    (node) => output.origins.get(node as Statement) === path && isCode(node as Statement),
  );
  const keepsComments = moved.size < functions.length + Number(commands.length > 0);
  return {
    body: body.flatMap((each) => {
      if (each === commands[0] && moved.has(load)) return loading;
      return taken.has(each) || (isLeftOver(each) && !keepsComments) ? [] : each;
    }),
    library: [
      ...shared,
      ...[...moved].flatMap((each) =>
        each === load ? { ...load, body: commands.flatMap(withComments) } : withComments(each),
      ),
    ],
    copied: [
      ...functions.flatMap((each) => (moved.has(each) ? [] : each.binding.hint)),
      ...(hasInnerCommands || (commands.length > 0 && !moved.has(load)) ? [""] : []),
    ],
  };
}
