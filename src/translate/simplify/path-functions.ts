// `$(basename x)` and `$(dirname x)` need no program, where x is one word that cannot be an option.

import type { Facts } from "../analyse/index.js";
import { ANY } from "../analyse/values.js";
import { runtime } from "../tree/build.js";
import { argumentOf, stringOf, withoutAwait } from "../tree/match.js";
import type { Module, TreeNode } from "../tree/nodes.js";
import { rewrite } from "../tree/walk.js";
import { besideStatus, settleAssignments } from "./substitutions.js";

export function pathFunctions(module: Module, facts: Facts): void {
  const isNeeded = facts.flow.sites.some(
    ({ node }) =>
      node.kind === "simple" && node.action.kind === "call" && /^(?:base|dir)name$/.test(node.action.name ?? ""),
  );
  if (!isNeeded) return;
  const nearStatus = besideStatus(module, facts);
  const made = new Set<TreeNode>();
  rewrite(module, (node) => {
    const template =
      node.kind === "await" && !nearStatus.has(node) && !facts.has("xtrace")
        ? argumentOf(withoutAwait(node), "capture")
        : undefined;
    const [command, another] = template?.kind === "shell" ? template.commands : [];
    const [program, ...words] = command?.words ?? [];
    const name = (["basename", "dirname"] as const).find((each) => each === stringOf(program));
    const isMarked = stringOf(words[0]) === "--";
    const [path, more] = words.slice(Number(isMarked));
    if (
      !command ||
      another ||
      !name ||
      !path ||
      more ||
      path.kind === "spread" ||
      command.env.length + command.redirections.length > 0
    )
      return undefined;
    const word = command.about?.at(-1) ?? [];
    const isSure =
      isMarked ||
      word[0]?.kind === "path" ||
      facts.values.of(word).every((shape) => !shape.startsWith("-") && !shape.startsWith(ANY));
    if (!isSure) return undefined;
    const direct = runtime(name, path);
    made.add(direct);
    return direct;
  });
  settleAssignments(module, made);
}
