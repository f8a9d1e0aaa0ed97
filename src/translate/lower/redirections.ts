import { basename } from "node:path";
import type * as Syntax from "unbash";
import { hole } from "../findings.js";
import type { Redirection } from "../ir/commands.js";
import type { Word } from "../ir/words.js";
import { text, textOf, use } from "../ir/words.js";
import type { Context } from "./context.js";
import { plainName } from "./context.js";
import { lowerArgument, lowerDocument, lowerWord, merged, quotedWord } from "./words.js";

const MODES = {
  "<": "read",
  ">": "write",
  ">>": "append",
  ">|": "force",
  "<>": "both",
  "<&": "copy",
  ">&": "copy",
  "&>": "write",
  "&>>": "append",
} as const;

export const stderrToStdout = (): Redirection => ({ kind: "redirection", fd: 2, mode: "copy", word: [text("1")] });

export function lowerRedirection(context: Context, node: Syntax.Redirection): Redirection[] {
  const { descriptor, operator } = node;
  const usual = operator.startsWith("<") ? 0 : 1;
  const fd =
    descriptor?.type === "FileDescriptorVariable"
      ? use(plainName(context, descriptor.name))
      : (descriptor?.value ?? usual);
  const redirection = (mode: Redirection["mode"], word: Word): Redirection => ({ kind: "redirection", word, fd, mode });
  if (node.type === "HereDoc") return [redirection("text", lowerDocument(context, node))];
  const target = node.target ?? hole("This redirection has no target.");
  if (node.type === "HereString")
    return [redirection("text", merged([...quotedWord(lowerWord(context, target)), text("\n")]))];
  const [word = [], another] = lowerArgument(context, target);
  if (another) hole("These braces give a redirection several files. Use tee.");
  if (textOf(word.slice(0, 1))?.startsWith("/dev/udp/")) hole("/dev/udp exists only inside bash. Use node:dgram.");
  if (!operator.startsWith("<")) context.shared.survey.outputs.add(basename(textOf(word.slice(-1)) ?? ""));
  return [redirection(MODES[node.operator], word), ...(operator.startsWith("&") ? [stderrToStdout()] : [])];
}
