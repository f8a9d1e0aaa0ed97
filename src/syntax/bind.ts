import { BARE, joined, subshell } from "../plan/compose.js";
import type { Command, Pattern, Plan, Redirect, Substitution, Word } from "../plan/plan.js";
import { NO_SETTINGS } from "../plan/settings.js";
import { HOME, type Part, type Text } from "../plan/text.js";
import type { CommandSyntax, Piece, RedirectSyntax, SubstitutionSyntax, Syntax, WordSyntax } from "./tree.js";

/** The values of one call of a template. Each method throws if its value cannot play that role. */
export interface Values {
  /** As one word, or a part of one. */
  part(index: number): Part;
  /** Standing alone among the arguments. */
  words(index: number): Word[];
  /** Standing where the program goes: its words, or a whole pipeline. */
  program(index: number): Word[] | Plan;
  /** Standing after `<` or `>`. */
  file(index: number, direction: Substitution["direction"]): Text | Substitution;
  refuse(index: number, problem: string): never;
}

/** Puts values into a parsed template. */
export function bind(syntax: Syntax, values: Values): Plan {
  const bindAll = (parts: readonly Syntax[]): Plan[] => parts.map((part) => bind(part, values));
  switch (syntax.kind) {
    case "list":
      return {
        kind: "sequence",
        parts: bindAll(syntax.parts),
        operators: syntax.operators,
        semicolons: syntax.semicolons,
        ...BARE,
      };
    case "pipe":
      return { kind: "pipe", parts: bindAll(syntax.parts), ...BARE };
    case "group": {
      const body = bind(syntax.body, values);
      return grouped(syntax.subshell ? subshell(body) : body, bindRedirects(syntax.redirects, values));
    }
    case "cd":
      return bindCd(syntax, values);
    case "export":
      return {
        kind: "export",
        assignments: bindAssignments(syntax, values),
        settings: NO_SETTINGS,
        redirects: bindRedirects(syntax.redirects, values),
      };
    case "command":
      return bindCommand(syntax, values);
  }
}

function grouped(body: Plan, redirects: readonly Redirect[]): Plan {
  return redirects.length === 0 ? body : { kind: "pipe", parts: [body], settings: NO_SETTINGS, redirects };
}

function bindCd({ words: [, word], redirects }: CommandSyntax, values: Values): Plan {
  const home: Piece[] = [{ kind: "home" }];
  const pieces = word?.kind === "pieces" ? word.pieces : word?.kind === "value" ? [word] : home;
  return {
    kind: "cd",
    directory: bindText(pieces, values),
    settings: NO_SETTINGS,
    redirects: bindRedirects(redirects, values),
  };
}

function bindCommand(syntax: CommandSyntax, values: Values): Plan {
  const [first, ...rest] = syntax.words as [WordSyntax, ...WordSyntax[]];
  const head = first.kind === "value" ? values.program(first.index) : bindWord(first, values);
  const args = rest.flatMap((word) => bindWord(word, values));
  const assignments = bindAssignments(syntax, values);
  const redirects = bindRedirects(syntax.redirects, values);
  if (Array.isArray(head)) {
    // As in a shell, a command with no word left only makes its redirections.
    const words = head.length + args.length > 0 ? [...head, ...args] : ["true"];
    if (typeof words[0] === "object" && words[0].kind !== "joined" && head.length === 0)
      values.refuse((first as { index: number }).index, "it is empty, and the word after it cannot name a program");
    return { kind: "command", words, assignments, settings: NO_SETTINGS, redirects };
  }
  if (rest.length + assignments.length === 0) return grouped(head, redirects);
  if (head.kind !== "command") {
    return values.refuse(
      (first as { index: number }).index,
      "only a single command can take more arguments or variables. Use .env() on it",
    );
  }
  return grouped(
    { ...head, words: [...head.words, ...args], assignments: [...assignments, ...head.assignments] },
    redirects,
  );
}

function bindAssignments({ assignments }: CommandSyntax, values: Values): Command["assignments"] {
  return assignments.map(([name, pieces]) => [name, bindText(pieces, values)] as const);
}

function bindWord(word: WordSyntax, values: Values): Word[] {
  if (word.kind === "value") return values.words(word.index);
  if (word.kind === "substitution") return [bindSubstitution(word, values)];
  if (!word.pieces.some((piece) => piece.kind === "wild")) return [bindText(word.pieces, values)];
  const parts: Pattern["parts"] = word.pieces.map((piece) =>
    piece.kind === "wild" ? { wild: piece.text } : bindPart(piece, values),
  );
  return [{ kind: "pattern", parts }];
}

function bindPart(piece: Piece, values: Values): Part {
  if (piece.kind === "variable") return piece;
  if (piece.kind === "output")
    return { kind: "output", plan: subshell(bind(piece.body, values)), isQuoted: piece.isQuoted };
  return piece.kind === "home" ? HOME : piece.kind === "value" ? values.part(piece.index) : piece.text;
}

function bindText(pieces: readonly Piece[], values: Values): Text {
  return joined(pieces.map((piece) => bindPart(piece, values)));
}

function bindSubstitution({ direction, body }: SubstitutionSyntax, values: Values): Substitution {
  return { kind: "substitution", direction, plan: bind(body, values) };
}

function bindRedirects(redirects: readonly RedirectSyntax[], values: Values): Redirect[] {
  return redirects.map((redirect): Redirect => {
    const { fd } = redirect;
    if (redirect.kind === "copy") return { fd, target: { kind: "copy", of: redirect.of } };
    if (redirect.kind === "hereDocument" && redirect.pieces.length === 0) return { fd, target: { kind: "null" } };
    if (redirect.kind === "hereString" || redirect.kind === "hereDocument")
      return { fd, target: { kind: "hereString", text: bindText(redirect.pieces, values) } };
    const { word, mode } = redirect;
    if (word.kind === "substitution") return { fd, target: bindSubstitution(word, values) };
    const path =
      word.kind === "value"
        ? values.file(word.index, mode === "read" ? "read" : "write")
        : bindText(word.pieces, values);
    if (typeof path !== "string" && path.kind === "substitution") return { fd, target: path };
    return { fd, target: { kind: "file", path, mode, atomic: false } };
  });
}
