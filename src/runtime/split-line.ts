import { oneOf } from "./fields.js";

/** Gives the function that splits a line over `count` variables, as `read` does. With 0 the line stays whole. */
export function lineSplitter(separators: string, count: number, escapes: boolean): (line: string) => string[] {
  const plain = (field: string): string => (escapes ? field.replace(/\\(.?)/gs, "$1") : field);
  const [space, other] = [oneOf(separators.replace(/[^ \t-\r]/g, "")), oneOf(separators.replace(/[ \t-\r]/g, ""))];
  const character = `${escapes ? "\\\\.|" : ""}(?!${oneOf(separators)}).`;
  const field = new RegExp(`((?:${character})*)${space}*(?:${other}${space}*)?`, "suy");
  const [leading, trailing] = [new RegExp(`^${space}*`, "u"), new RegExp(space, "u")];
  const special = new RegExp(oneOf(separators + (escapes ? "\\" : "")), "u");
  const trimmed = (text: string): string => {
    let end = text.length;
    while (end > 0 && trailing.test(text.charAt(end - 1))) end--;
    return text.slice(0, end);
  };
  return (line) => {
    if (count === 1 && !special.test(line)) return [line];
    const text = escapes ? line.replace(/\\(.)/gs, (whole, next) => (next === "\n" ? "" : whole)) : line;
    if (count === 0) return [plain(text)];
    const found: string[] = [];
    let position = leading.exec(text)?.[0].length ?? 0;
    while (position < text.length) {
      field.lastIndex = position;
      const word = field.exec(text)?.[1] ?? "";
      // The last variable gets all that is left, unless that is one field.
      const takesRest = found.length === count - 1 && field.lastIndex < text.length;
      found.push(plain(takesRest ? trimmed(text.slice(position)) : word));
      position = takesRest ? text.length : field.lastIndex;
    }
    while (Number.isFinite(count) && found.length < count) found.push("");
    return found;
  };
}

/** `read a b <<< "$text"`: the first line of `text`, as `count` fields. With `Infinity` it gives as many as there are. */
export function splitLine(text: string, count: number, separators = " \t\n"): string[] {
  return lineSplitter(separators, count, false)(text.split("\n", 1)[0] as string);
}
