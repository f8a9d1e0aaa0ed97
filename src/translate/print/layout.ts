// Lays text out within a width, by Wadler's method: a group is put on one line if it fits, and else broken.

export type Doc =
  | string
  | readonly Doc[]
  | { readonly kind: "group"; readonly doc: Doc; readonly mustBreak: boolean }
  | { readonly kind: "indent"; readonly doc: Doc }
  /** `flat` where its group fits. Without one it is always a line end, and `isRaw` leaves out the indentation. */
  | { readonly kind: "line"; readonly flat?: string; readonly before?: string; readonly isRaw?: boolean }
  | { readonly kind: "ifBroken"; readonly text: string }
  /** The first, if it fits up to its first line end, and else the second. */
  | { readonly kind: "either"; readonly first: Doc; readonly second: Doc };

const WIDTH = 120;

export const line: Doc = { kind: "line", flat: " " };
export const softLine: Doc = { kind: "line", flat: "" };
export const newLine: Doc = { kind: "line" };
export const rawLine: Doc = { kind: "line", isRaw: true };
export const indent = (...doc: Doc[]): Doc => ({ kind: "indent", doc });
export const either = (first: Doc, second: Doc): Doc => ({ kind: "either", first, second });
export const ifBroken = (text: string): Doc => ({ kind: "ifBroken", text });

const isList = (doc: Doc): doc is readonly Doc[] => Array.isArray(doc);

export function hasLineEnd(doc: Doc): boolean {
  if (typeof doc === "string") return false;
  if (isList(doc)) return doc.some(hasLineEnd);
  if (doc.kind === "group") return doc.mustBreak;
  if (doc.kind === "line") return doc.flat === undefined && !doc.isRaw;
  return doc.kind !== "ifBroken" && hasLineEnd(doc.kind === "either" ? doc.first : doc.doc);
}

export const group = (...doc: Doc[]): Doc => ({ kind: "group", doc, mustBreak: hasLineEnd(doc) });

export const join = (separator: Doc, docs: readonly Doc[]): Doc =>
  docs.map((doc, index) => (index === 0 ? doc : [separator, doc]));

/** Items in brackets: all on one line, or one to a line. */
export function bracketed(
  open: string,
  items: readonly Doc[],
  close: string,
  padding: Doc = softLine,
  mayEndInComma = true,
): Doc {
  if (items.length === 0) return open + close;
  return group(open, indent(padding, join([",", line], items), mayEndInComma ? ifBroken(",") : ""), padding, close);
}

/** As many items on each line as fit. */
export const filled = (items: readonly Doc[], separator: Doc = line): Doc =>
  items.map((item, index) => (index === 0 ? item : either([" ", flattened(item)], [separator, item])));

/** Items in brackets, as many to a line as fit. */
export function packed(open: string, items: readonly Doc[], close: string, padding: Doc = softLine): Doc {
  const withCommas = items.map((item, index) => (index < items.length - 1 ? [item, ","] : item));
  return group(open, indent(padding, filled(withCommas)), padding, close);
}

/** The same text on one line, if it can be. */
export function flattened(doc: Doc): Doc {
  if (typeof doc === "string" || hasLineEnd(doc)) return doc;
  if (isList(doc)) return doc.map(flattened);
  if (doc.kind === "line") return doc.flat ?? doc;
  return doc.kind === "ifBroken" ? "" : flattened(doc.kind === "either" ? doc.first : doc.doc);
}

type Command = readonly [indentation: number, isFlat: boolean, doc: Doc];

/** Whether `first` fits, with what follows it up to the next line end. */
function fits(first: Command, rest: readonly Command[], room: number): boolean {
  const stack: Command[] = [first];
  for (let [left, restIndex] = [room, rest.length]; left >= 0; ) {
    const isOwn = stack.length > 0;
    const [, isFlat, doc] = stack.pop() ?? rest[--restIndex] ?? [0, false, newLine];
    if (typeof doc === "string") left -= doc.length;
    else if (isList(doc))
      for (let index = Math.min(doc.length, WIDTH) - 1; index >= 0; index--) stack.push([0, isFlat, doc[index] as Doc]);
    else if (doc.kind === "line") {
      if (!isFlat || doc.flat === undefined) return left >= (doc.before?.length ?? 0);
      left -= doc.flat.length;
    } else if (doc.kind === "ifBroken") left -= isFlat ? 0 : doc.text.length;
    else if (doc.kind === "either")
      stack.push([0, isFlat, isFlat || (isOwn && restIndex === rest.length) ? doc.first : doc.second]);
    else stack.push([0, isFlat && !(doc.kind === "group" && doc.mustBreak), doc.doc]);
  }
  return false;
}

export function layOut(root: Doc): string {
  const lines: string[] = [];
  let current = "";
  for (const stack: Command[] = [[0, false, root]]; stack.length > 0; ) {
    const [indentation, isFlat, doc] = stack.pop() as Command;
    const room = WIDTH - current.length;
    if (typeof doc === "string") current += doc;
    else if (isList(doc))
      for (let index = doc.length - 1; index >= 0; index--) stack.push([indentation, isFlat, doc[index] as Doc]);
    else if (doc.kind === "indent") stack.push([indentation + 2, isFlat, doc.doc]);
    else if (doc.kind === "ifBroken") current += isFlat ? "" : doc.text;
    else if (doc.kind === "group")
      stack.push([indentation, !doc.mustBreak && (isFlat || fits([indentation, true, doc.doc], stack, room)), doc.doc]);
    else if (doc.kind === "either")
      stack.push([
        indentation,
        isFlat,
        isFlat || fits([indentation, false, doc.first], stack, room) ? doc.first : doc.second,
      ]);
    else if (isFlat && doc.flat !== undefined) current += doc.flat;
    else {
      lines.push(doc.isRaw || current.trim() !== "" ? current + (doc.before ?? "") : "");
      current = doc.isRaw ? "" : " ".repeat(indentation);
    }
  }
  return [...lines, current].join("\n");
}
