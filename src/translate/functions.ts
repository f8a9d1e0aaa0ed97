import type { Function as FunctionNode } from "unbash";
import { braced, listCode, objectCode, stringCode, withDeclarations } from "./code.js";
import { asStatement } from "./conditions.js";
import { readsStatus } from "./statuses.js";
import type { Translator } from "./translator.js";
import type { FunctionFacts, Region } from "./usage.js";
import { regionsAround } from "./usage.js";

function functionBody(
  t: Translator,
  node: FunctionNode,
  facts: FunctionFacts,
): [lines: string[], takesArguments: boolean] {
  const name = node.name.value;
  const script = regionsAround(t.place.region).at(-1) as Region;
  const outer = {
    assigned: t.assigned,
    ended: t.ended,
    returned: t.returned,
    narrowed: t.narrowed,
    references: t.references,
  };
  Object.assign(t, {
    assigned: new Map(),
    ended: false,
    returned: [],
    references: new Map(),
    narrowed: new Set(t.narrowed),
  });
  try {
    return t.region("function", { parent: script, inFunction: name }, (region) => {
      const place = {
        args: { region, name: "args" },
        loops: [],
        switches: 0,
        returns: "function",
        lenient: false,
        redirected: t.known.redirectsScript,
        conditional: false,
      } as const;
      const { body } = node;
      const statements =
        body.type === "BraceGroup"
          ? body.body.commands
          : body.type === "CompoundList"
            ? body.commands
            : [asStatement(body)];
      facts.readsStatus = readsStatus(t, statements[0]);
      const lines = t.at(place, () =>
        withDeclarations(t.declarations(), t.steps.statements(statements, "return", node.end)),
      );
      t.join([...t.returned, t.ended ? undefined : t.assigned]);
      facts.assigns = new Set(
        [...t.assigned.keys()].filter(
          (each) => !region.names.has(each) && facts.definitions.size === 1 && !facts.conditional,
        ),
      );
      const shared = [...region.names].filter((each) => t.keptByShell.has(`${name} ${each}`));
      const whole =
        shared.length > 0
          ? [`return ${t.call("withLocals", `[${shared.map(stringCode).join(", ")}]`, braced("async () =>", lines))};`]
          : lines;
      return [
        whole,
        t.usage.readsArguments.has(region.id) ||
          t.known.calls.some((call) => call.callee === name && call.hasArguments),
      ];
    });
  } finally {
    Object.assign(t, outer);
  }
}

/** A function is declared where it stands if that is at the top of the script, and is moved there if not. */
export function functionDefinition(t: Translator, node: FunctionNode): string[] {
  const name = node.name.value;
  const { file, block, conditional, region, returns } = t.place;
  const facts = t.usage.functions.get(name) ?? {
    definitions: new Set(),
    conditional: false,
    readsStatus: false,
    assigns: new Set(),
  };
  const place = `${file.path}:${node.pos}`;
  t.usage.functions.set(name, facts);
  const known = t.known.functions.get(name);
  const isVariable = known !== undefined && (known.definitions.size > 1 || known.conditional);
  // A file may be sourced more than once.
  if (facts.definitions.has(place) && !isVariable) return [];
  facts.definitions.add(place);
  facts.conditional ||=
    t.usage.usedEarly.has(name) || (conditional && region.kind === "script" && typeof returns !== "object");
  const [body, takesArguments] = functionBody(t, node, facts);
  const shown = t.names.of("function", name);
  const own = isVariable ? t.names.fresh(shown) : shown;
  const type = body.some((line) => /(?:^|\n|\) ) *return /.test(line))
    ? t.use("type ExitStatus").slice("type ".length)
    : "void";
  const code = braced(`async function ${own}(${takesArguments ? "...args: string[]" : ""}): Promise<${type}>`, body);
  const announced =
    isVariable && t.known.looksUpFunctions ? [`${t.call("defineFunctions", objectCode([[name, shown]]))};`] : [];
  if (block.id !== 0) t.hoisted.push(code, "");
  const variable =
    isVariable &&
    `let ${shown}: ${t.use("type ShellFunction").slice("type ".length)} = (...args) => ${t.call("run", `${t.use("cmd")}(${stringCode(name)}, args)`)};`;
  if (variable && !t.hoisted.includes(variable)) t.hoisted.push(variable, "");
  return [...(block.id === 0 ? [code] : []), ...(isVariable ? [`${shown} = ${own};`] : []), ...announced];
}

/** Tells the runtime of the functions, for commands whose names are computed. */
export function functionTable(t: Translator): string[] {
  const fixed = [...t.usage.functions].filter(
    ([, { definitions, conditional }]) => definitions.size === 1 && !conditional,
  );
  if (!t.usage.looksUpFunctions || fixed.length === 0) return [];
  const entries = fixed.map(([name]) => objectCode([[name, t.names.of("function", name)]]).slice(2, -2));
  return [
    `${t.use("defineFunctions")}(${listCode("{ ", entries, " }")
      .replace(/^\{ \n/, "{\n")
      .replace(/\n \}$/, "\n}")});`,
  ];
}
