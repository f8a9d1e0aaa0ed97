import type * as Syntax from "unbash";
import { VARIABLE_NAME } from "../../plan/shell-words.js";
import { closingBracket } from "../../syntax/arithmetic.js";
import { hole } from "../findings.js";
import type { Action, ArrayItem, Assignment, Declaring } from "../ir/commands.js";
import { isWord } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { literalOf, text, use } from "../ir/words.js";
import { atomsOf, skeletonOf } from "./atoms.js";
import type { Context } from "./context.js";
import { computedName } from "./context.js";
import { lowerArgument, lowerAtoms, lowerSubscript, lowerWord, merged, noteWrite } from "./words.js";

function lowerItems(context: Context, name: string, word: Syntax.Word): ArrayItem[] {
  const atoms = atomsOf(word);
  const skeleton = skeletonOf(atoms);
  const end = skeleton.startsWith("[") ? closingBracket(skeleton, 0) : -1;
  const [operator] = (end > 0 && /^\+?=/.exec(skeleton.slice(end + 1))) || [];
  const item = (value: Word): ArrayItem => ({ kind: "arrayItem", subscript: undefined, appends: false, word: value });
  if (!operator) return lowerArgument(context, word, true).map(item);
  const subscript = lowerSubscript(context, name, atoms.slice(1, end));
  return [
    {
      ...item(lowerAtoms(context, atoms.slice(end + 1 + operator.length), "assignment")),
      subscript,
      appends: operator === "+=",
    },
  ];
}

export function lowerAssignment(context: Context, { name, value, append, index }: Syntax.Assignment): Assignment {
  const computed = computedName(context, name);
  const isArray = value.type === "ArrayValue";
  if (isArray && index) hole("bash cannot put a list into one element of an array. Leave out the index.");
  return {
    kind: "assignment",
    word: isArray ? undefined : lowerWord(context, value, "assignment"),
    items: isArray ? value.elements.flatMap((word) => lowerItems(context, name, word)) : undefined,
    subscript:
      index &&
      (computed
        ? { kind: "key", word: lowerWord(context, index, "none") }
        : lowerSubscript(context, name, atomsOf(index))),
    target: computed ?? use(name),
    appends: append === true,
  };
}

export function noteAssignment(
  context: Context,
  { target, word, subscript, appends }: Assignment,
  isLocal = false,
): void {
  if (!isWord(target)) noteWrite(context, target.name, subscript || appends ? undefined : word, isLocal);
}

/** An assignment as the ordinary word that it is after any other command. */
export function asWords(context: Context, arg: Syntax.CommandArgument): Word[] {
  if (arg.type === "Word") return lowerArgument(context, arg);
  const start = [
    text(arg.name),
    ...(arg.index ? [text("["), ...lowerWord(context, arg.index), text("]")] : []),
    text(arg.append ? "+=" : "="),
  ];
  if (arg.value.type === "Word") return [merged([...start, ...lowerWord(context, arg.value, "assignment")])];
  const elements = arg.value.elements.flatMap((word) => [...lowerWord(context, word), text(" ")]);
  return [merged([...start, text("("), ...elements, text(")")])];
}

/** `declare` and its like. `words` gives the arguments that have been lowered already. */
export function lowerDeclaration(
  context: Context,
  builtin: Declaring,
  args: readonly (Syntax.Assignment | Word)[],
): Action {
  const count = [...args, undefined].findIndex((arg) => !arg || "type" in arg || !/^[-+]./.test(literalOf(arg) ?? ""));
  const flags = args.slice(0, count).map((arg) => literalOf(arg as Word) as string);
  const on = flags.filter((flag) => flag.startsWith("-")).join("");
  const operands = args.slice(count).map((arg): Assignment | Word => {
    if ("type" in arg) return lowerAssignment(context, arg);
    const name = literalOf(arg) ?? "";
    const isVariable = VARIABLE_NAME.test(name) && !/[fFp]/.test(on);
    return isVariable
      ? {
          kind: "assignment",
          word: undefined,
          items: undefined,
          subscript: undefined,
          target: use(name),
          appends: false,
        }
      : arg;
  });
  const { survey } = context.shared;
  for (const operand of operands) {
    const name = isWord(operand) || isWord(operand.target) ? "" : operand.target.name;
    const isLocal = builtin !== "export" && builtin !== "readonly" && !on.includes("g");
    if (on.includes("A")) survey.maps.add(survey.references.has(name) ? "" : name);
    if (on.includes("n") && builtin !== "export") survey.references.add(name);
    if (!isWord(operand) && (operand.word || operand.items || isLocal))
      noteAssignment(context, /[niluc]/.test(on) ? { ...operand, word: undefined } : operand, isLocal);
  }
  return { kind: "declare", builtin, flags, operands };
}
