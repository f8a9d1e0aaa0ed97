import { getBOMEncoding } from "@exodus/bytes/encoding-lite.js";
import { forEachChild, type ParsedScript, parse, type SyntaxNode } from "unbash";
import { ShellSyntaxError } from "../../syntax/source.js";
import { DEEPEST_NESTING, LARGEST_SCRIPT } from "../limits.js";

interface Comment {
  readonly pos: number;
  readonly text: string;
}

/** The text of a script's bytes, which are UTF-8, or UTF-16 with its mark. Throws for anything else. */
export function decodeScript(bytes: Uint8Array): string {
  return new TextDecoder(getBOMEncoding(bytes) ?? "utf-8", { fatal: true }).decode(bytes);
}

/** A file without its byte order mark, and with the line ends of Unix. */
export function cleanText(text: string): string {
  const plain = text.replace(/^\ufeff/, "").replaceAll("\r\n", "\n");
  return plain.includes("\n") ? plain : plain.replaceAll("\r", "\n");
}

/** Text of bash with its syntax tree: the script, a file that it sources, or the text of a trap. */
export class SourceFile {
  readonly text: string;
  readonly script: ParsedScript;
  readonly #comments: Comment[] = [];
  readonly #lineStarts: number[];
  #nextComment = 0;

  /** Throws a `ShellSyntaxError` for what bash would not read either. */
  constructor(text: string, script?: ParsedScript) {
    if (text.length > LARGEST_SCRIPT) {
      throw new RangeError(
        `translate(): the script has ${text.length} characters, and the limit is ${LARGEST_SCRIPT}. Split it, or move its data to a file.`,
      );
    }
    this.text = text;
    if (text.includes("\0"))
      this.#fail(text.indexOf("\0"), "A script cannot hold a NUL. If it is UTF-16, save it as UTF-8");
    this.#lineStarts = [0, ...[...text.matchAll(/\n/g)].map(({ index }) => index + 1)];
    this.script = script ?? parse(text);
    const inWord = new Uint8Array(text.length);
    this.#inspect(this.script, inWord, 0);
    let end = text.startsWith("#!") ? this.endOfLine(0) : 0;
    for (const { index: pos } of text.matchAll(/(?<=^|[\s;&|()])#/g)) {
      if (pos < end || inWord[pos]) continue;
      end = this.endOfLine(pos);
      this.#comments.push({ pos, text: text.slice(pos + 1, end) });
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
    let [low, high] = [0, this.#lineStarts.length];
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if ((this.#lineStarts[middle] as number) <= pos) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** Takes the comments that start before `pos`, with `undefined` for each empty line among them. */
  takeComments(pos: number): (string | undefined)[] {
    const taken: (string | undefined)[] = [];
    for (
      let next = this.#comments[this.#nextComment];
      next && next.pos < pos;
      next = this.#comments[++this.#nextComment]
    )
      taken.push(...(this.followsBlankLine(next.pos) ? [undefined] : []), next.text);
    return taken;
  }

  /** Takes the comment that follows `pos` on its line, with no command between them. */
  takeTrailingComment(pos: number): string | undefined {
    const next = this.#comments[this.#nextComment];
    if (!next || next.pos < pos || next.pos > pos + 200 || !/^[ \t;&]*$/.test(this.text.slice(pos, next.pos)))
      return undefined;
    this.#nextComment++;
    return next.text;
  }

  followsBlankLine(pos: number): boolean {
    return /\n[ \t]*\n[ \t]*$/.test(this.text.slice(Math.max(0, pos - 200), pos));
  }
}
