// Values that can only be meant as one path or number, however they are quoted.

import type { Facts } from "../analyse/index.js";
import type { Command, List } from "../ir/commands.js";
import { unwrap } from "../ir/commands.js";
import type { Part } from "../ir/words.js";
import { literalOf } from "../ir/words.js";

const OF_ENVIRONMENT = /^(?:!|PWD|HOME|TMPDIR|RUNNER_TEMP|GITHUB_(?:WORKSPACE|OUTPUT|ENV|PATH|STEP_SUMMARY))$/;
const DEEPEST = 8;

function printsPath(given: Command): boolean {
  const command = unwrap(given);
  if (command.kind === "and") return printsPath(command.right);
  const action = command.kind === "simple" ? command.action : undefined;
  if (action?.kind !== "call" && action?.kind !== "builtin") return false;
  return (
    /^(?:pwd|dirname|basename|mktemp|realpath|readlink)$/.test(action.name ?? "") ||
    (action.name === "git" && action.words.some((word) => literalOf(word) === "--show-toplevel"))
  );
}

export function isPath(facts: Facts, part: Part, depth = 0): boolean {
  if (part.kind === "text") return /^[^\s*?[]+$/.test(part.text);
  if (part.kind === "substitution") return printsPath(part.body as List);
  if (part.kind !== "parameter") return /^(?:path|home|inserted|arithmetic)$/.test(part.kind);
  if (part.source.kind !== "variable" || part.operator || depth > DEEPEST) return false;
  const { use } = part.source;
  const stores = facts.symbols.of(use).accesses.flatMap(({ stored }) => stored ?? []);
  if (stores.length === 0) return OF_ENVIRONMENT.test(use.name);
  const isOne = (stored: (typeof stores)[number]): boolean =>
    typeof stored === "object" &&
    "word" in stored &&
    stored.word.length > 0 &&
    stored.word.every((each) => isPath(facts, each, depth + 1));
  return facts.accessOf(use).isSet && stores.every(isOne);
}
