import type * as Syntax from "unbash";
import { isBuiltin } from "../../syntax/builtin-options.js";
import { hole } from "../findings.js";
import type { Action, Assignment, Command, Declaring, Redirection, Simple } from "../ir/commands.js";
import { isWord, simple as simpleOf } from "../ir/commands.js";
import type { Calculation, Formula, Word } from "../ir/words.js";
import { literalOf, text } from "../ir/words.js";
import { asWords, lowerAssignment, lowerDeclaration, noteAssignment } from "./assignments.js";
import { lowerBuiltin } from "./builtins.js";
import type { Context } from "./context.js";
import { NeedsRuntime, placeOf } from "./context.js";
import type { Site } from "./inclusion.js";
import { withWholePaths } from "./pathspecs.js";
import { lowerRedirection } from "./redirections.js";
import { withModule } from "./siblings.js";
import { calculationOf, lowerArgument, merged } from "./words.js";

const DECLARING = ["declare", "typeset", "local", "export", "readonly"];

type Argument = Syntax.Assignment | Word;

function lowerAction(site: Site, args: readonly Argument[], skipsFunctions = false): Action {
  const { context } = site;
  const { known, isRuntime } = context.shared;
  const plain = (list: readonly Argument[]): Word[] =>
    list.flatMap((arg) => ("type" in arg ? asWords(context, arg) : [arg]));
  const [first, ...rest] = args as [Word, ...Argument[]];
  const name = literalOf(first);
  if (first.some(({ kind }) => kind === "inserted")) throw new NeedsRuntime();
  // Text that is read at run time may call any function, whatever its name.
  const isLate = isRuntime && !DECLARING.includes(name ?? "") && !/^(?:exec|return|break|continue)$/.test(name ?? "");
  if (name === undefined || isLate || !isBuiltin(name) || (known.functions.has(name) && !skipsFunctions)) {
    const words = known.functions.has(name ?? "")
      ? plain(args)
      : withWholePaths(context, withModule(context, plain(args)));
    return { kind: "call", name: literalOf(words[0]), words, skipsFunctions };
  }
  if (DECLARING.includes(name)) return lowerDeclaration(context, name as Declaring, rest);
  const [next] = rest;
  const inner = next && !("type" in next) ? literalOf(next) : undefined;
  if (inner !== undefined && !inner.startsWith("-") && (name === "command" || (name === "builtin" && isBuiltin(inner))))
    return lowerAction(site, rest, true);
  return lowerBuiltin(site, name, name === "exec" ? withModule(context, plain(rest)) : plain(rest));
}

/** `let` with its formulas written out, as the `(( ))` that does the same. */
function asPlainCommand(context: Context, action: Action): Command | undefined {
  if (action.kind !== "builtin" || action.name !== "let" || action.words.length === 0) return undefined;
  const isWhole = (word: Word): boolean =>
    word.every((part) => part.quoted || part.kind === "text") && literalOf(word) !== "--";
  const calculations = action.words.map(
    (word): Calculation => (isWhole(word) ? calculationOf(context, word) : { kind: "unparsed", word }),
  );
  const formulas = calculations.flatMap((each) => (each.kind === "formula" ? [each.formula] : []));
  if (formulas.length < calculations.length) return undefined;
  const formula = formulas.reduce((left, right): Formula => ({ kind: "binary", operator: ",", left, right }));
  return { kind: "calculate", calculation: { kind: "formula", formula } };
}

/** An assignment before a command. bash takes an array there as text, and ignores an element. */
function lowerPrefix(context: Context, node: Syntax.Assignment): Assignment {
  const assignment = lowerAssignment(context, node);
  if (isWord(assignment.target)) throw new NeedsRuntime();
  if (assignment.items || assignment.subscript)
    hole("An array before a command has no translation. Give it a line of its own.");
  if (!assignment.appends) return assignment;
  const source = { kind: "variable", use: { ...assignment.target } } as const;
  const operator = { kind: "default", action: "-", ifEmpty: false, word: [] } as const;
  return {
    ...assignment,
    appends: false,
    word: merged([{ kind: "parameter", source, operator, quoted: true }, ...(assignment.word ?? [text("")])]),
  };
}

/** Every sh ends if `.`, `:` or `exec` cannot open a file, unless `command` stands before it. */
function asInSh(command: Simple, name: string | undefined): Command {
  const { action, redirections, place } = command;
  if (action.kind === "builtin" && (name === "." || name === "source"))
    return { ...command, action: { ...action, isRequired: true } };
  const opensOnly = name === ":" || (name === "exec" && action.kind === "exec" && action.words.length === 0);
  if (!opensOnly || redirections.length === 0) return command;
  return { kind: "or", left: command, right: simpleOf({ kind: "exit", words: [[text("1")]] }, place) };
}

/** What dash goes on past, but with another meaning. */
function bashOnly({ name, args, redirects }: Syntax.Command): string[] {
  const hasDoubleEquals =
    /^(?:\[|test)$/.test(name?.text ?? "") && args.some((arg) => "text" in arg && arg.text === "==");
  return [
    hasDoubleEquals && "This is bash's ==. If sh is dash, the test is always false.",
    redirects.some(({ operator }) => operator.startsWith("&")) &&
      "This is bash's &>. If sh is dash, the command runs in the background, and is not redirected.",
  ].filter((note) => note !== false);
}

export function lowerSimple(context: Context, node: Syntax.Command, extra: readonly Redirection[] = []): Command {
  const site: Site = { context, place: placeOf(context, node), notes: [] };
  const continued = new Set<object>();
  const isContinued = ({ pos }: { pos: number }): boolean =>
    /\\\n[ \t]*$/.test(context.file.text.slice(Math.max(node.pos, pos - 200), pos));
  const hasBreaks = site.place.text.includes("\\\n");
  const args = [...(node.name ? [node.name] : []), ...node.args].flatMap((arg): Argument[] => {
    const words = arg.type === "Word" ? lowerArgument(context, arg) : [arg];
    if (hasBreaks && words[0] && isContinued(arg)) continued.add(words[0]);
    return words;
  });
  const prefix = node.prefix.filter((each) => each.type === "Assignment");
  const assign = (each: Syntax.Assignment): Assignment => {
    const assignment = lowerAssignment(context, each);
    noteAssignment(context, assignment);
    return assignment;
  };
  const env = args.length === 0 ? [] : prefix.map((each) => lowerPrefix(context, each));
  const redirections = [...node.redirects.flatMap((each) => lowerRedirection(context, each)), ...extra];
  const action: Action =
    args.length === 0 ? { kind: "assignments", assignments: prefix.map(assign) } : lowerAction(site, args);
  for (const [index, each] of hasBreaks ? env.entries() : [])
    if (isContinued(prefix[index] as Syntax.Assignment)) continued.add(each);
  if (continued.has(args[0] ?? [])) continued.add(action);
  const place = hasBreaks ? { ...site.place, continued } : site.place;
  const simple: Simple = { kind: "simple", env, redirections, action, place, notes: site.notes };
  const [only] = env;
  if (action.kind === "read" && env.length === 1 && only && !isWord(only.target) && only.target.name === "IFS")
    return { ...simple, env: [], action: { ...action, options: { ...action.options, separators: only.word } } };
  if (context.shared.isForSh) site.notes.push(...bashOnly(node));
  const plain = env.length + redirections.length === 0 && asPlainCommand(context, action);
  return plain || (context.shared.isForSh ? asInSh(simple, node.name?.text) : simple);
}
