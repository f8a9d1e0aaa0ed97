// `cd`, `pushd` and `popd`, where they move the process.

import { literalOf } from "../ir/words.js";
import { assign, binary, call, declare, global, method, reference, statement } from "../tree/build.js";
import type { Expression, Statement } from "../tree/nodes.js";
import { Binding } from "../tree/nodes.js";
import type { Context, Remedy } from "./context.js";
import { assume, failure, imported, obstacle, ofProcess } from "./context.js";
import type { Invocation } from "./plain-values.js";
import { operandFrom } from "./values.js";
import { environment } from "./variables.js";

export const byMovingProcess: Remedy = (choices) => {
  const wasMoving = choices.movesProcess;
  choices.movesProcess = true;
  return !wasMoving;
};

/** The one folder after `cd` or `pushd`. */
export function folderOf(context: Context, { name, words }: Invocation): Expression {
  const [folder, more] = words.filter((word) => !/^-[P-]$/.test(literalOf(word) ?? ""));
  if (!context.isChecked) assume(context, "failures");
  if (!folder && name === "cd") return imported("node:os", "homedir");
  if (!folder || more || /^[-+]/.test(literalOf(folder) ?? "")) obstacle(context, "this way to name a folder");
  assume(context, "directories");
  return operandFrom(context, folder);
}

const moveTo = (folder: Expression): Statement => statement(call(ofProcess("chdir"), folder));

/** `cd -` and `$OLDPWD` name where the last move came from, so in a script that has them, each move keeps that. */
const needsOldFolder = ({ facts, output }: Context): boolean =>
  output.units.goesBack || facts.symbols.named("OLDPWD").length > 0;

export function folderChange(context: Context, invocation: Invocation): Statement[] | undefined {
  const { name, words, hasRedirectedOutput } = invocation;
  if (name !== "cd" && name !== "pushd" && name !== "popd") return undefined;
  const { choices, kept, units } = context.output;
  if (context.isWithin || (name === "popd" && !choices.movesProcess))
    obstacle(context, `${name} in this place`, units.uses("pushd") ? byMovingProcess : undefined);
  if ((name === "popd" && words.length > 0) || (context.outcome === "output" && !hasRedirectedOutput && name !== "cd"))
    obstacle(context, `this use of ${name}`);
  const [old, here, folders] = [environment("OLDPWD"), call(ofProcess("cwd")), reference(kept.folders)];
  const goesBack = name === "popd" || (name === "cd" && literalOf(words[0]) === "-");
  if (goesBack) assume(context, "directories");
  const folder = goesBack
    ? binary(name === "cd" ? old : method(folders, "pop"), "??", failure("There is no folder to go back to."))
    : folderOf(context, invocation);
  const pushed = name === "pushd" && choices.movesProcess ? [statement(method(folders, "push", here))] : [];
  if (!needsOldFolder(context)) return [...pushed, moveTo(folder)];
  const isShown = goesBack && name === "cd" && !hasRedirectedOutput;
  if (isShown && context.outcome === "output") obstacle(context, "cd - in $( )");
  const before = new Binding("here", "temporary", "string");
  return [
    ...pushed,
    declare(before, here),
    moveTo(folder),
    statement(assign(old, reference(before))),
    ...(isShown ? [statement(method(global("console"), "log", here))] : []),
  ];
}
