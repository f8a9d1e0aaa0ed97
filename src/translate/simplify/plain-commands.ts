// Commands that cannot be what they might have been get a plainer form.

import { VARIABLE_NAME } from "../../plan/shell-words.js";
import type { Facts } from "../analyse/index.js";
import { use } from "../ir/words.js";
import { awaited, binary, literal, runtime, statement, statusFor } from "../tree/build.js";
import { callOf, expressionOf, redirectionEntries, stringOf, withoutAwait } from "../tree/match.js";
import type { Call, Module, Statement } from "../tree/nodes.js";
import { rewrite, rewriteStatements } from "../tree/walk.js";

const isQuiet = (facts: Facts): boolean => !facts.has("xtrace") && !facts.has("$_");

/** `:`, `true`, `false`, `unset` of plain variables, and a variable that only ever holds one of their names. */
function constantCommand(facts: Facts, node: Call): Statement[] | undefined {
  const action = node.about?.command?.action;
  const [first, ...rest] = node.args;
  if (action?.kind === "builtin" && /^(?::|true|false)$/.test(action.name) && stringOf(first) === action.name) {
    const effects = rest.map((word) => statement(word.kind === "spread" ? word.value : word));
    return [...effects, statement(action.name === "false" ? awaited(runtime("checkStatus", 1)) : runtime("succeed"))];
  }
  const isVariable = (name: string | undefined): boolean =>
    VARIABLE_NAME.test(name ?? "") &&
    !facts.mayBeReadOnly(use(name ?? "")) &&
    facts.graph.named(name).length === 0 &&
    !facts.program.references.has(name ?? "");
  if (
    stringOf(first) === "unset" &&
    action?.kind === "builtin" &&
    rest.length > 0 &&
    rest.map(stringOf).every(isVariable)
  )
    return [statement(runtime("unset", ...rest)), statement(runtime("succeed"))];
  const word =
    action?.kind === "call" && action.name === undefined && action.words.length === 1 ? action.words[0] : undefined;
  const isFlag =
    word &&
    first &&
    first.kind !== "spread" &&
    facts.values.of(word).every((name) => /^(?:true|false)$/.test(name) && facts.graph.named(name).length === 0);
  return isFlag
    ? [statement(awaited(runtime("checkStatus", statusFor(binary(first, "===", literal("true"))))))]
    : undefined;
}

export function plainCommands(module: Module, facts: Facts): void {
  rewriteStatements(module, (each) => {
    const node = callOf(withoutAwait(expressionOf(each)), "builtin", "invoke");
    return node && isQuiet(facts) ? constantCommand(facts, node) : undefined;
  });
  rewrite(module, (node) => {
    // No text of the script names a builtin that reaches its variables. `call` stops the script if one turns up.
    const invoked = callOf(node, "invoke");
    const action = invoked?.about?.command?.action;
    if (invoked && action && !facts.reach.statefulCalls.has(action))
      return { ...invoked, callee: { kind: "import", name: "call" } };
    // `command -v name > /dev/null` only asks.
    const [redirection, block] = callOf(node, "redirect")?.args ?? [];
    const entries = redirectionEntries(redirection);
    const isSilenced =
      entries.some(([key]) => key === "stdout") &&
      entries.every(
        ([, target]) => stringOf(target) === "/dev/null" || (target.kind === "literal" && target.value === 1),
      );
    const [name, ...words] =
      callOf(
        withoutAwait(expressionOf(block?.kind === "arrow" && block.body.length === 2 ? block.body[0] : undefined)),
        "builtin",
      )?.args ?? [];
    const operands =
      stringOf(name) === "command" && stringOf(words[0]) === "-v"
        ? words.slice(1)
        : stringOf(name) === "type"
          ? words
          : [];
    const [only, another] = operands;
    const isQuestion =
      isSilenced &&
      isQuiet(facts) &&
      only &&
      only.kind !== "spread" &&
      !another &&
      !stringOf(only)?.startsWith("-") &&
      (stringOf(name) === "command" || entries.length > 1);
    return isQuestion ? runtime("checkStatus", statusFor(runtime("hasCommand", only))) : undefined;
  });
}
