import type { Operator } from "../plan/plan.js";
import { BUILTINS, KEYWORDS, VARIABLE_NAME } from "../plan/shell-words.js";
import { expandBraces } from "./braces.js";
import type { Reader } from "./dollars.js";
import { type HereDocument, readHereDocument } from "./here-documents.js";
import { BACKGROUND, builtinRefusal, CD, EARLIER_ASSIGNMENT, EXPORT, keywordRefusal, NO_PROGRAM } from "./refusals.js";
import { Source } from "./source.js";
import type {
  CommandSyntax,
  GroupSyntax,
  Piece,
  RedirectSyntax,
  SubstitutionSyntax,
  Syntax,
  WordSyntax,
} from "./tree.js";
import {
  argumentOf,
  assignmentPrefix,
  endsWord,
  isGlob,
  literalOf,
  piecesOf,
  type RawWord,
  readWord,
} from "./words.js";

const DEEPEST = 64;
const HIGHEST_FD = 255;

/** Parses the literal parts of a template, or throws a `ShellSyntaxError`. */
export function parseTemplate(literals: readonly string[], hasWindowsPaths: boolean): Syntax {
  const source = new Source(literals, hasWindowsPaths);
  const syntax = new Parser(source).whole();
  if (!source.atEnd)
    source.fail(source.peek() === ")" ? "This ) closes no group. Quote it to pass it on." : keywordRefusal("}"));
  return syntax;
}

function listOf(parts: Syntax[], operators: Operator[], semicolons = 0): Syntax {
  return parts.length === 1 ? (parts[0] as Syntax) : { kind: "list", parts, operators, semicolons };
}

/** Whether a substitution in an assignment names a variable that its command has just set, which it would not see. */
function readsEarlier(
  [, pieces]: readonly [string, Piece[]],
  index: number,
  all: readonly [string, Piece[]][],
): boolean {
  const names = (node: unknown): unknown[] =>
    typeof node !== "object" || node === null
      ? []
      : "fallback" in node && "name" in node
        ? [node.name]
        : Object.values(node).flatMap(names);
  const read = names(pieces.filter(({ kind }) => kind === "output"));
  return all.slice(0, index).some(([name]) => read.includes(name));
}

/** Recursive descent, one method for each rule of the grammar. */
class Parser {
  readonly #source: Source;
  readonly #reader: Reader;
  #depth = 0;
  /** The here-documents of the current line. */
  #pending: HereDocument[] = [];

  constructor(source: Source) {
    this.#source = source;
    this.#reader = { source, readSubstitution: () => this.#apart(() => this.#enclosed("$(", ")")) };
    source.onNewLine = () => {
      for (const document of this.#pending.splice(0)) readHereDocument(this.#reader, document);
    };
  }

  whole(): Syntax {
    return this.#apart(() => this.list());
  }

  /** Reads what has to hold the texts of its own here-documents, and none of those before it. */
  #apart(read: () => Syntax): Syntax {
    const outer = this.#pending.splice(0);
    const syntax = read();
    if (this.#pending[0])
      this.#source.fail("This here-document has no text. That begins on the next line.", this.#pending[0].start);
    this.#pending = outer;
    return syntax;
  }

  /** Steps apart by `;` or newlines, which stop at the first failure. */
  list(): Syntax {
    const source = this.#source;
    const steps: Syntax[] = [];
    source.skipSpace(true);
    do {
      steps.push(this.#andOr());
      if (source.peek() === "&") source.fail(BACKGROUND);
      if (!this.#atListEnd() && !source.take(";") && source.peek() !== "\n")
        source.fail("Expected |, &&, || or a new line here.");
      source.skipSpace(true);
    } while (!this.#atListEnd());
    return listOf(
      steps,
      steps.slice(1).map((): Operator => "and"),
      steps.length - 1,
    );
  }

  #atListEnd(): boolean {
    return this.#source.atEnd || this.#source.peek() === ")" || this.#seesWord("}");
  }

  #seesWord(word: string): boolean {
    const source = this.#source;
    const start = source.position;
    const found = source.take(word) && endsWord(source);
    source.position = start;
    return found;
  }

  #andOr(): Syntax {
    const source = this.#source;
    const parts = [this.#pipe()];
    const operators: Operator[] = [];
    for (;;) {
      const operator = source.take("&&") ? "and" : source.take("||") ? "or" : undefined;
      if (!operator) return listOf(parts, operators);
      source.skipSpace(true);
      operators.push(operator);
      parts.push(this.#pipe());
    }
  }

  #pipe(): Syntax {
    const source = this.#source;
    const parts = [this.#command()];
    while (!source.sees("||") && source.take("|")) {
      if (source.take("&")) parts.at(-1)?.redirects.push({ kind: "copy", fd: 2, of: 1 });
      source.skipSpace(true);
      parts.push(this.#command());
    }
    return parts.length === 1 ? (parts[0] as Syntax) : { kind: "pipe", parts };
  }

  #command(): CommandSyntax | GroupSyntax {
    const source = this.#source;
    if (source.sees("(("))
      source.fail("Arithmetic commands are not supported. Compute it in TypeScript, or write ( ( for groups.");
    const [open, close] = source.peek() === "(" ? ["(", ")"] : this.#seesWord("{") ? ["{", "}"] : [];
    if (!open || !close) return this.#simpleCommand();
    const group: GroupSyntax = {
      kind: "group",
      subshell: open === "(",
      body: this.#enclosed(open, close),
      redirects: [],
    };
    do source.skipSpace();
    while (this.#redirect(group.redirects));
    return group;
  }

  #enclosed(open: string, close: string): Syntax {
    const source = this.#source;
    const start = source.position;
    if (++this.#depth > DEEPEST) source.fail(`Groups and substitutions may be nested at most ${DEEPEST} deep.`);
    source.take(open);
    const body = this.list();
    if (!source.take(close))
      source.fail(`This ${open} is never closed${close === "}" ? "; the } needs a ; before it" : ""}.`, start);
    this.#depth--;
    return body;
  }

  #simpleCommand(): CommandSyntax {
    const source = this.#source;
    const start = source.position;
    const command = {
      kind: "command" as const,
      assignments: [] as [string, Piece[]][],
      words: [] as WordSyntax[],
      redirects: [],
    };
    let [isCd, isExport] = [false, false];
    for (; ; source.skipSpace()) {
      if (this.#redirect(command.redirects)) continue;
      if (this.#seesSubstitution()) {
        if (command.words.length === 0)
          source.fail("A process substitution is an argument, and cannot be the program.");
        command.words.push(this.#substitution());
      } else if (endsWord(source)) {
        break;
      } else {
        const word = this.#word();
        if (isExport) command.assignments.push(...this.#exported(word));
        else if (command.words.length > 0)
          for (const each of expandBraces(source, word)) command.words.push(argumentOf(source, each));
        else if (word.skeleton === "export" && command.assignments.length === 0) isExport = true;
        else if (assignmentPrefix(word) > 0) command.assignments.push(this.#assignment(word));
        else {
          isCd = literalOf(word) === "cd";
          command.words.push(isCd ? argumentOf(source, word) : this.#program(word));
        }
      }
    }
    if (source.peek() === "(")
      source.fail("Unexpected (. Quote it to pass it on; functions, arrays and extended globs are not supported.");
    if (isExport) return { ...command, kind: "export" };
    if (command.assignments.some(readsEarlier)) source.fail(EARLIER_ASSIGNMENT, start);
    if (isCd) return this.#changeDirectory(command, start);
    if (command.words.length > 0) return command;
    return source.fail(
      command.assignments.length + command.redirects.length > 0 ? NO_PROGRAM : "Expected a command here.",
      start,
    );
  }

  #changeDirectory(command: CommandSyntax, start: number): CommandSyntax {
    const [, directory, ...more] = command.words;
    const pieces = directory?.kind === "pieces" ? directory.pieces : [];
    const isOption = pieces[0]?.kind === "text" && pieces[0].text.startsWith("-");
    const isPlain = !isOption && directory?.kind !== "substitution" && !pieces.some(({ kind }) => kind === "wild");
    if (!isPlain || more.length + command.assignments.length > 0) this.#source.fail(CD, start);
    return { ...command, kind: "cd" };
  }

  #word(): RawWord {
    const word = readWord(this.#reader);
    this.#refuseJoin(this.#seesSubstitution());
    if (/^\{\w+\}$/.test(word.skeleton) && /[<>]/.test(this.#source.peek())) {
      this.#source.fail("Named descriptors are not supported. Give a number, or use .fd(n, target).", word.start);
    }
    return word;
  }

  #refuseJoin(joined: boolean): void {
    if (joined) this.#source.fail("A process substitution has to be a word of its own. Put a space here.");
  }

  #program(word: RawWord): WordSyntax {
    const source = this.#source;
    const name = literalOf(word);
    const same = name === ":" ? "true" : name === "exit" ? this.#finalExit() : undefined;
    if (same) return { kind: "pieces", pieces: [{ kind: "text", text: same }] };
    if (KEYWORDS.has(word.skeleton)) source.fail(keywordRefusal(word.skeleton), word.start);
    if (name !== undefined && BUILTINS.has(name)) source.fail(builtinRefusal(name), word.start);
    if (name === "") source.fail("The name of a program cannot be empty.", word.start);
    if (isGlob(word))
      source.fail("A glob cannot name the program. Find it in TypeScript, and pass it as a value.", word.start);
    return argumentOf(source, word);
  }

  /** Where nothing follows it in its shell, `exit 0` is `true` and `exit 1` is `false`. */
  #finalExit(): string | undefined {
    const source = this.#source;
    source.skipSpace();
    const [, code] = /^([01])\s*(?:\)|;?\s*$)/.exec(source.text.slice(source.position)) ?? [];
    if (code) source.position++;
    return code && (code === "0" ? "true" : "false");
  }

  #assignment(word: RawWord): [string, Piece[]] {
    const from = assignmentPrefix(word);
    const name = word.skeleton.slice(0, from - 1);
    if (name.endsWith("+"))
      this.#source.fail("+= is not supported. Build the value in TypeScript, and use .env().", word.start);
    return [
      name,
      piecesOf(this.#source, word, { from, tildeAt: from, afterColons: true, glob: false, isOneWord: true }),
    ];
  }

  /** Every variable is exported already, so a bare name changes nothing. */
  #exported(word: RawWord): [string, Piece[]][] {
    if (assignmentPrefix(word) > 0 && expandBraces(this.#source, word).length === 1) return [this.#assignment(word)];
    return VARIABLE_NAME.test(word.skeleton) ? [] : this.#source.fail(EXPORT, word.start);
  }

  #hereDocument(fd: number, dropsTabs: boolean, start: number): RedirectSyntax {
    const word = endsWord(this.#source) ? undefined : this.#word();
    const delimiter = word && literalOf(word);
    if (!word || !delimiter) return this.#source.fail("Expected a plain word after <<, as in <<END.", start);
    const pieces: Piece[] = [];
    this.#pending.push({ delimiter, isLiteral: word.skeleton !== delimiter, dropsTabs, start, pieces });
    return { kind: "hereDocument", fd, pieces };
  }

  #seesSubstitution(): boolean {
    return this.#source.sees("<(") || this.#source.sees(">(");
  }

  #substitution(): SubstitutionSyntax {
    const direction = this.#source.sees("<(") ? "read" : "write";
    const body = this.#apart(() => this.#enclosed(direction === "read" ? "<(" : ">(", ")"));
    this.#refuseJoin(!endsWord(this.#source) || this.#seesSubstitution());
    return { kind: "substitution", direction, body };
  }

  /** Adds a redirection to `into`, if one is next. */
  #redirect(into: RedirectSyntax[]): boolean {
    const source = this.#source;
    const start = source.position;
    let digits = "";
    while (/\d/.test(source.peek())) digits += source.text[source.position++];
    const operators = [...(digits ? [] : ["&>>", "&>"]), "<<<", "<<-", "<<", "<>", "<&", "<", ">>", ">|", ">&", ">"];
    const operator = this.#seesSubstitution() ? undefined : operators.find((each) => source.take(each));
    if (!operator) {
      source.position = start;
      return false;
    }
    if (operator === "<>")
      source.fail("<> is not supported. Open the file in TypeScript, and pass it with .fd(n, { fd }).", start);
    const fd = digits ? this.#descriptor(digits, start) : operator.startsWith("<") ? 0 : 1;
    source.skipSpace();
    into.push(/^<<-?$/.test(operator) ? this.#hereDocument(fd, operator === "<<-", start) : this.#target(operator, fd));
    if (operator.startsWith("&")) into.push({ kind: "copy", fd: 2, of: 1 });
    return true;
  }

  #descriptor(digits: string, at: number): number {
    if (/^\d+$/.test(digits) && Number(digits) <= HIGHEST_FD) return Number(digits);
    const forms =
      "For a file write &> file; to silence a descriptor, > /dev/null; for one of the caller's, use .fd(n, { fd }).";
    return this.#source.fail(`Expected a literal descriptor number from 0 to ${HIGHEST_FD}. ${forms}`, at);
  }

  #target(operator: string, fd: number): RedirectSyntax {
    const source = this.#source;
    const mode = operator === "<" ? "read" : operator.endsWith(">>") ? "append" : "write";
    const namesFile = operator !== "<<<" && !operator.endsWith("&");
    if (namesFile && this.#seesSubstitution()) {
      if (source.sees("<(") !== (mode === "read"))
        source.fail("Write < <(…) to read from a pipeline, and > >(…) to write to one.");
      return { kind: "file", fd, mode, word: this.#substitution() };
    }
    if (endsWord(source)) source.fail(`Expected a word after ${operator}.`);
    const word = this.#word();
    if (operator === "<<<")
      return {
        kind: "hereString",
        fd,
        pieces: piecesOf(source, word, { tildeAt: 0, afterColons: true, glob: false, isOneWord: true }),
      };
    if (!namesFile) return { kind: "copy", fd, of: this.#descriptor(word.skeleton, word.start) };
    if (/^\d+$/.test(word.skeleton) && /[<>]/.test(source.peek()))
      source.fail(`Expected a file name after ${operator}.`, word.start);
    if (isGlob(word))
      source.fail("A glob cannot name the file of a redirection. Quote it, or pass the path as a value.", word.start);
    return { kind: "file", fd, mode, word: argumentOf(source, word) };
  }
}
