import { Fatal } from "./support/errors.js";
import type { Builtin } from "./support/io.js";
import { Options, toCount } from "./support/options.js";
import { afterFields, linesOf, quoted, upperCased } from "./support/text.js";

const OPTIONS = {
  count: "-c --count",
  repeated: "-d --repeated",
  unique: "-u --unique",
  ignoreCase: "-i --ignore-case",
  fields: "-f= --skip-fields=",
  characters: "-s= --skip-chars=",
  width: "-w= --check-chars=",
  zero: "-z --zero-terminated",
};

export const uniq: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  const [source = "-", target = "-", extra] = options.operands;
  if (extra !== undefined) throw new Fatal(`extra operand ${quoted(extra)}`);
  const number = (name: "fields" | "characters" | "width", fallback: number): number =>
    options.has(name) ? toCount(options.value(name) as string, `number of ${name}`) : fallback;
  const [fields, characters, width] = [
    number("fields", 0),
    number("characters", 0),
    number("width", Number.POSITIVE_INFINITY),
  ];
  const [counts, repeated, unique, ignoresCase] = (["count", "repeated", "unique", "ignoreCase"] as const).map((name) =>
    options.has(name),
  );
  const end = options.has("zero") ? "\0" : "\n";
  const keyOf = (line: string): string => {
    const start = afterFields(line, fields) + characters;
    return ignoresCase ? upperCased(line.slice(start, start + width)) : line.slice(start, start + width);
  };
  return (io) =>
    io.eachInput([source], async (input) => {
      const output = target === "-" ? io : await io.create(target, "w");
      let [first, key, count] = ["", "", 0];
      // Without these options a line need not wait for the end of its group.
      const isEager = !counts && !repeated && !unique;
      const group = (): string =>
        isEager || count === 0 || (count > 1 ? unique : repeated)
          ? ""
          : `${counts ? `${String(count).padStart(7)} ` : ""}${first}${end}`;
      for await (const lines of linesOf(input, end)) {
        let text = "";
        for (const line of lines) {
          const next = keyOf(line);
          if (count > 0 && next === key) count++;
          else [text, first, key, count] = [text + (isEager ? line + end : group()), line, next, 1];
        }
        await output.write(text);
      }
      await output.write(group());
    });
};
