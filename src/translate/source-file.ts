import { forEachChild, type ParsedScript, parse, type SyntaxNode, type Word, type WordPart } from "unbash";
import { ShellSyntaxError } from "../syntax/source.js";
import { DEEPEST_NESTING, LARGEST_SCRIPT } from "./limits.js";

export interface Comment {
  readonly pos: number;
  readonly text: string;
}

/** Text of bash with its syntax tree: the script, a file that it sources, or the text of a trap. */
export class SourceFile {
  readonly text: string;
  readonly path: string | undefined;
  readonly script: ParsedScript;
  /** Those that have not been written yet, in order. */
  readonly comments: Comment[];

  /** Throws a `ShellSyntaxError` for what bash would not read either. */
  constructor(text: string, path?: string, script?: ParsedScript) {
    if (text.length > LARGEST_SCRIPT) {
      throw new RangeError(
        `translate(): the script has ${text.length} characters, and the limit is ${LARGEST_SCRIPT}. Split it, or move its data to a file.`,
      );
    }
    this.text = text.replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
    this.path = path;
    if (this.text.includes("\0"))
      this.#fail(this.text.indexOf("\0"), "A script cannot hold a NUL. If it is UTF-16, save it as UTF-8");
    this.script = script ?? parse(this.text);
    const inWord = new Uint8Array(this.text.length);
    this.#inspect(this.script, inWord, 0);
    const starts = [...this.text.matchAll(/(?<=^|[\s;&|()])#/g)]
      .map(({ index }) => index)
      .filter((pos) => !inWord[pos]);
    this.comments = [];
    let end = this.text.startsWith("#!") ? this.endOfLine(0) : 0;
    for (const pos of starts) {
      if (pos < end) continue;
      end = this.endOfLine(pos);
      this.comments.push({ pos, text: this.text.slice(pos + 1, end) });
    }
  }

  #fail(pos: number, problem: string): never {
    throw new ShellSyntaxError(this.text, pos, `${problem[0]?.toUpperCase()}${problem.slice(1)}.`);
  }

  /** Finds errors, and marks the text in which a `#` starts no comment. */
  #inspect(node: SyntaxNode, inWord: Uint8Array, depth: number): void {
    if (depth > DEEPEST_NESTING)
      this.#fail(
        node.pos,
        `This is nested more than ${DEEPEST_NESTING} levels deep in the syntax tree. Move a part of it into a function`,
      );
    if (node.type === "Script" && node.source !== undefined && node !== this.script) return;
    const [error] = (node.type === "Script" && node.errors) || [];
    if (error) this.#fail(error.pos, error.message);
    if (node.type === "Script") inWord.fill(0, node.pos, node.end);
    else if (["Word", "HereDocBody", "HereDocDelimiter", "ArithmeticCommand"].includes(node.type))
      inWord.fill(1, node.pos, node.end);
    forEachChild(node, (child) => this.#inspect(child, inWord, depth + 1));
  }

  endOfLine(pos: number): number {
    const end = this.text.indexOf("\n", pos);
    return end < 0 ? this.text.length : end;
  }

  lineAt(pos: number): number {
    return this.text.slice(0, pos).split("\n").length;
  }

  /** Removes the comments that start before `pos`. */
  takeComments(pos: number): Comment[] {
    const count = this.comments.findIndex((each) => each.pos >= pos);
    return this.comments.splice(0, count < 0 ? this.comments.length : count);
  }

  followsBlankLine(pos: number): boolean {
    return /\n[ \t]*\n[ \t]*$/.test(this.text.slice(Math.max(0, pos - 200), pos));
  }
}

/** Whether `test` holds for a node or for one inside it. `enter` says which nodes to look into. */
export function contains(
  node: SyntaxNode,
  test: (node: SyntaxNode) => boolean,
  enter: (node: SyntaxNode) => boolean = () => true,
): boolean {
  let found = test(node);
  if (!found && enter(node)) {
    forEachChild(node, (child) => {
      found ||= contains(child, test, enter);
    });
  }
  return found;
}

/** The parts of a word, with those inside double quotes in their place. */
export function partsOf(word: Word): WordPart[] {
  return (word.parts ?? []).flatMap((part): readonly WordPart[] =>
    part.type === "DoubleQuoted" ? part.parts : [part],
  );
}
