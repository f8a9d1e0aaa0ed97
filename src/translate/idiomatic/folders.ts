// `cd`, `pushd` and `popd`, each as a test that moves the process.

import type { Invocation } from "../idioms/invocations.js";
import { literalOf } from "../ir/words.js";
import { binary, literal, object, runtime } from "../tree/build.js";
import type { Expression } from "../tree/nodes.js";
import type { Context } from "./context.js";
import { assume, obstacle } from "./context.js";
import { mayVanish, operandFrom, textFrom } from "./values.js";
import { bare } from "./variables.js";

const HELPERS = { cd: "chdir", pushd: "pushDir", popd: "popDir" } as const;

export function moveOf(context: Context, invocation: Invocation): Expression | undefined {
  const { name = "", words, texts, silenced } = invocation;
  if (!Object.hasOwn(HELPERS, name)) return undefined;
  const [folder, more] = words.filter((word) => !/^-[P-]$/.test(literalOf(word) ?? ""));
  if (more || /^[-+]./.test(literalOf(folder) ?? "") || (name !== "cd" && (name === "popd") === Boolean(folder)))
    obstacle(context, `this use of ${name}`);
  const isShown = (name !== "cd" || literalOf(folder) === "-") && !silenced.has(1);
  if (isShown && (context.outcome === "output" || invocation.hasRedirectedOutput))
    obstacle(context, `what ${name} prints in this place`);
  const goesHome = name === "cd" && folder && mayVanish(context, folder);
  if (goesHome) assume(context, "words");
  if (texts.includes("-P")) assume(context, "directories");
  const path = goesHome
    ? binary(bare(textFrom(context, folder)), "||", literal(undefined))
    : folder && operandFrom(context, folder);
  const options = [...(isShown ? ["show"] : []), ...(silenced.has(2) ? ["quiet"] : [])];
  const given = options.length > 0 ? [object(options.map((option) => [option, literal(true)]))] : [];
  const first = path ? [path] : name === "cd" && given.length > 0 ? [literal(undefined)] : [];
  return runtime(HELPERS[name as keyof typeof HELPERS], ...first, ...given);
}
