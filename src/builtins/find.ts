import { FindExpression } from "./find/expression.js";
import type { Visit, WalkRules } from "./find/walk.js";
import { walk } from "./find/walk.js";
import { Fatal } from "./support/errors.js";
import type { Builtin, BuiltinWork } from "./support/io.js";
import { charactersOf, exactIf } from "./support/locale.js";
import { isRoot } from "./support/remover.js";
import { quoted } from "./support/text.js";

const FOLLOWING = { "-H": "operands", "-L": "all", "-P": "none" } as const;

export const find: Builtin = (args, env) => {
  const words = [...args];
  const rules: WalkRules = {
    follow: "none",
    leastDepth: 0,
    mostDepth: Number.POSITIVE_INFINITY,
    isDepthFirst: false,
    staysOnDevice: false,
  };
  while (Object.hasOwn(FOLLOWING, words[0] ?? "")) rules.follow = FOLLOWING[words.shift() as keyof typeof FOLLOWING];
  if (words[0] === "--") words.shift();
  const start = words.findIndex((word) => /^(?:-.|[(!]$)/s.test(word));
  const roots = words.splice(0, start < 0 ? words.length : start);
  const characters = charactersOf(env);
  const expression = new FindExpression(words, rules, characters, env);
  const { names } = expression;
  const job: BuiltinWork = async (io) => {
    for (const prepare of expression.preparations) prepare(io);
    // `find "$folder/" -delete` with an empty variable.
    const root = names.has("-delete") && roots.find((each) => isRoot(io, each));
    if (root) throw new Fatal(`refusing to -delete from ${quoted(root)}: it is the root directory`);
    for (const each of roots.length > 0 ? roots : ["."]) {
      const visitor = async (visit: Visit): Promise<boolean> => {
        await expression.test(visit, io);
        return !expression.hasQuit;
      };
      if (!(await walk(io, each, rules, visitor))) break;
    }
    await expression.finish(io);
  };
  const knowsOwners = !names.has("-nouser") && !names.has("-nogroup");
  return exactIf(
    characters.isKnown && knowsOwners,
    Object.assign(job, { startsCommands: names.has("-exec") || names.has("-ok") }),
  );
};
