// `echo "text $@"` gets one string, where the text before the list shows that its first word is no option.
import type { Facts } from "../analyse/index.js";
import { ANY } from "../analyse/values.js";
import { isList } from "../ir/words.js";
import { concat, literal, method } from "../tree/build.js";
import { argumentOf, callOf } from "../tree/match.js";
import type { Expression, Module } from "../tree/nodes.js";
import { walk } from "../tree/walk.js";

function joined(facts: Facts, arg: Expression): Expression | undefined {
  const template = arg.kind === "spread" && arg.value.kind === "template" ? arg.value : undefined;
  const word = template?.about?.word ?? [];
  const isPlain = word.every(
    (part) => part.quoted && !(part.kind === "parameter" && (part.operator || part.source.kind === "indirect")),
  );
  if (!template || !isPlain || !word.some(isList)) return undefined;
  const starts = facts.values.of(word.slice(0, word.findIndex(isList)));
  if (starts.some((shape) => /^[-neE#]*$/.test(shape.replaceAll(ANY, "")))) return undefined;
  return concat(
    template.parts.map((part, index) => {
      const value = argumentOf(part, "quoted") ?? part;
      return typeof value === "object" && word[index] && isList(word[index])
        ? method(value, "join", literal(" "))
        : value;
    }),
  );
}

export function joinedLists(module: Module, facts: Facts): void {
  if (facts.has("xtrace") || facts.has("$_")) return;
  walk(module, (node) => {
    const echo = callOf(node, "echo");
    if (echo) echo.args = echo.args.map((arg) => joined(facts, arg) ?? arg);
  });
}
