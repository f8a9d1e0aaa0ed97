// Programs as an `sh` template.

import { convert } from "../tree/build.js";
import { argumentOf, bindingOf, partsOf, stringOf, typeOf } from "../tree/match.js";
import type { Expression, NodeOf, ShellCommand, TemplatePiece } from "../tree/nodes.js";
import { type Doc, filled, flattened, indent, join, newLine, rawLine } from "./layout.js";
import { isShellSyntax, shellText } from "./quoting.js";

/** How the values in a template are printed: bare, and inside `${ }`. */
interface Values {
  expression(node: Expression): Doc;
  embedded(node: Expression): Doc;
}

const CONTINUATION: Doc = { kind: "line", before: " \\" };

/** A template takes no boolean. */
const asText = (value: Expression): Expression => (typeOf(value) === "boolean" ? convert("String", value) : value);

/** A word of an `sh` template. */
function shellWord(node: Expression, values: Values): Doc {
  const asValue = (value: Expression): Doc => ["${", values.expression(value), "}"];
  const piece = (part: string | Expression, isWhole: boolean): Doc | undefined => {
    const text = stringOf(part);
    return text === undefined ? values.embedded(asText(part as Expression)) : shellText(text, isWhole);
  };
  if (node.kind === "spread") {
    // What a Map's methods give can be spread, but is no array.
    const callee = node.value.kind === "call" ? node.value.callee : undefined;
    if (callee?.kind === "member" && bindingOf(callee.object)?.type === "map")
      return asValue({ kind: "array", items: [node] });
    const parts = node.value.kind === "template" ? node.value.parts : [];
    const isGlob = parts.some((part) => typeof part === "string" && /[*?]/.test(part));
    const pieces = parts.map((part) => {
      const value = argumentOf(part, "quoted");
      if (typeof part === "string") return /^[\w*?[\]./+:@%,-]*$/.test(part) ? part : undefined;
      return value && (typeOf(value) === "string" || (value.kind === "reference" && value.binding.type !== "array"))
        ? piece(value, false)
        : undefined;
    });
    return isGlob && !pieces.includes(undefined) ? (pieces as Doc[]) : asValue(node.value);
  }
  const parts = partsOf(node);
  const [only] = parts;
  if (parts.length === 1 && typeof only !== "string") return asValue(asText(node));
  const pieces = parts.map((part) => piece(part, parts.length === 1));
  // Several pairs of quotes in one word read worse than a template of its own.
  return pieces.some(
    (each) => each === undefined || (parts.length > 1 && typeof each === "string" && /^["']/.test(each)),
  )
    ? asValue(node)
    : (pieces as Doc[]);
}

function shellCommand({ env, words, redirections }: ShellCommand, values: Values): Doc[] {
  const [first, ...rest] = words as [Expression, ...Expression[]];
  const isSyntax = partsOf(first).some((part) => typeof part === "string" && isShellSyntax(part));
  return [
    ...env.map(([name, value]): Doc => [`${name}=`, stringOf(value) === "" ? "" : shellWord(value, values)]),
    isSyntax ? values.embedded(first) : shellWord(first, values),
    ...rest.map((word) => shellWord(word, values)),
    ...redirections.map(
      ([operator, target]): Doc =>
        target
          ? [operator, " ", /^\d+$/.test(stringOf(target) ?? "") ? `'${stringOf(target)}'` : shellWord(target, values)]
          : operator,
    ),
  ];
}

export function printShell({ commands }: NodeOf<"shell">, values: Values): Doc {
  const words = commands.flatMap((command, index) =>
    shellCommand(command, values).map((word, at): Doc => (index > 0 && at === 0 ? ["| ", word] : word)),
  );
  return ["sh`", words[0] as Doc, indent(filled(["", ...words.slice(1)], CONTINUATION)), "`"];
}

/** A template whose text is written out. Only the script's own line breaks are indented, since the others are in quotes. */
export function printPieces(pieces: readonly TemplatePiece[], expression: Values["expression"]): Doc {
  const docs = pieces.map((piece): Doc => {
    if (typeof piece === "string") return join(rawLine, piece.split("\n"));
    if (piece.kind === "lineBreak") return indent(piece.isEscaped ? " \\" : "", newLine);
    return ["${", flattened(expression(piece)), "}"];
  });
  return ["`", docs, "`"];
}
