import type { Reader } from "./dollars.js";
import { takeExpansion } from "./dollars.js";
import type { Piece } from "./tree.js";

/** A `<<END` whose text has yet to be read. */
export interface HereDocument {
  readonly delimiter: string;
  /** Its delimiter was quoted, so `$` and `\` are text. */
  readonly isLiteral: boolean;
  readonly dropsTabs: boolean;
  readonly start: number;
  /** Gets the text without its last newline, and stays empty if there is no line. */
  readonly pieces: Piece[];
}

/** Reads from the start of a line to the end of the delimiter's. Only literal text can be that. */
export function readHereDocument(
  reader: Reader,
  { delimiter, isLiteral, dropsTabs, start, pieces }: HereDocument,
): void {
  const { source } = reader;
  const add = (text: string): void => {
    const last = pieces.at(-1);
    if (last?.kind === "text") pieces[pieces.length - 1] = { kind: "text", text: last.text + text };
    else pieces.push({ kind: "text", text });
  };
  const next = (): string => (isLiteral ? source.peekRaw() : source.peek());
  for (let isFirst = true; ; isFirst = false) {
    while (dropsTabs && source.peekRaw() === "\t") source.position++;
    const lineStart = source.position;
    let line = "";
    while (/[^\n]/.test(next())) line += source.text[source.position++];
    if (line === delimiter && !source.atHole) return void (source.peekRaw() && source.position++);
    source.position = lineStart;
    add(isFirst ? "" : "\n");
    while (next() !== "\n") {
      const index = source.takeHole();
      const piece: Piece | undefined =
        index === undefined ? (isLiteral ? undefined : takeExpansion(reader, true)) : { kind: "value", index };
      if (piece) pieces.push(piece);
      else if (next() === "")
        source.fail(
          `This here-document never ends. ${delimiter} has to stand alone on a line, with no indentation.`,
          start,
        );
      else {
        if (!isLiteral && /^\\[$`\\]/.test(source.text.slice(source.position, source.position + 2)))
          source.position += Number(!source.hasHoleAt(source.position + 1));
        add(source.text[source.position++] as string);
      }
    }
    source.position++;
  }
}
