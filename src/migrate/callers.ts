// Where the snippets run a script, and their files with the module in its place.

import { posix } from "node:path";
import type { SyntaxNode, Word } from "unbash";
import { forEachChild, parse } from "unbash";
import { orElse } from "../base/errors.js";
import type { Snippet } from "./commands.js";
import { earlyAt } from "./commands.js";
import type { Repository } from "./repository.js";
import type { ShellScript } from "./scripts.js";
import { readsArguments } from "./scripts.js";

export interface Caller {
  readonly file: string;
  readonly line: number;
  readonly script: string;
  /** The folder that it runs the script in. */
  readonly folder: string;
  /** Where the script's path stands in the file, and where the command begins. */
  readonly start: number;
  readonly pathStart: number;
  readonly pathEnd: number;
  /** Without `--`, Node takes an argument such as `--env-file` for its own, even after the module. */
  readonly launcher: "node" | "node --";
  readonly early: Snippet["early"];
}

interface Command {
  readonly first: Word;
  readonly path: Word;
  readonly isByShell: boolean;
  /** The folder that the `cd` commands before it have led to, from the snippet's. */
  readonly moves: readonly string[];
}

const UNKNOWN_FOLDER = "$";

function commandsIn(text: string): Command[] {
  const [found, moves]: [Command[], string[]] = [[], []];
  const visit = (node: SyntaxNode): void => {
    // The positions inside backticks are not those of the text.
    if (node.type === "Script" && node.source !== undefined && node.source !== plain) return;
    const words =
      node.type === "Command" && node.name ? [node.name, ...node.args.filter((each) => each.type === "Word")] : [];
    const [first, second] = words.slice(Number(words[0]?.value === "exec"));
    if (/^(?:cd|pushd|popd)$/.test(first?.value ?? "")) moves.push(second?.value ?? UNKNOWN_FOLDER);
    const isByShell = /^(?:\/(?:usr\/)?bin\/)?(?:ba)?sh$/.test(first?.value ?? "");
    const path = isByShell ? second : first?.value.includes("/") ? first : undefined;
    if (first && path) found.push({ first, path, isByShell, moves: [...moves] });
    const count = moves.length;
    forEachChild(node, visit);
    if (/^(?:Subshell|CommandExpansion)$/.test(node.type)) moves.length = count;
    else if (/^(?:If|Case|For|While|Function)$/.test(node.type) && moves.length > count) moves.push(UNKNOWN_FOLDER);
  };
  // What the CI system fills in is no shell syntax.
  const plain = text
    .replace(/\$\{\{.*?\}\}/gs, (expression) => "%".repeat(expression.length))
    .replace(/[\r\ufeff]/g, " ");
  orElse(undefined, () => visit(parse(plain)));
  return found;
}

function positionsOf(piece: string, text: string): number[] {
  const found: number[] = [];
  for (let at = text.indexOf(piece); at >= 0; at = text.indexOf(piece, at + 1)) found.push(at);
  return found;
}

function callersIn(snippet: Snippet, whole: string, scripts: readonly ShellScript[]): Caller[] {
  const { file, range, text, folder } = snippet;
  return commandsIn(text).flatMap(({ first, path, isByShell, moves }): Caller[] => {
    const script =
      folder === undefined ? undefined : scripts.find(({ name }) => name === posix.join(folder, ...moves, path.value));
    const isSure = [...moves, path.value].every((each) => !/^[/~-]|[$%]/.test(each));
    // `bash x` ignores the flags of a #! line, and the module does not.
    if (!script || !isSure || (isByShell && script.shell.length > 1)) return [];
    // The file may have the text with escapes and indentation, so the words are found again by their count.
    const head = text.slice(first.pos, path.pos + path.text.indexOf(path.value));
    const quote = /["']$/.exec(head)?.[0];
    const written = whole.slice(...range);
    const piece = [head, JSON.stringify(head).slice(1, -1)]
      .map((each) => each + path.value)
      .find((each) => written.includes(each));
    const [inText, inFile] = [positionsOf(head + path.value, text), piece ? positionsOf(piece, written) : []];
    const offset = inFile[inText.indexOf(first.pos)];
    if (!piece || offset === undefined || inText.length !== inFile.length || !path.text.includes(path.value)) return [];
    const [start, pathEnd] = [range[0] + offset, range[0] + offset + piece.length];
    const quoting = quote ? (piece.slice(0, -path.value.length).endsWith(`\\${quote}`) ? 2 : 1) : 0;
    const early = earlyAt(snippet, first.pos);
    const line = whole.slice(0, pathEnd).split("\n").length;
    return [
      {
        file,
        line,
        script: script.name,
        folder: posix.join(folder as string, ...moves, "."),
        start,
        pathStart: pathEnd - path.value.length - quoting,
        pathEnd,
        launcher: readsArguments(script) ? "node --" : "node",
        early,
      },
    ];
  });
}

export function findCallers(
  repository: Repository,
  snippets: readonly Snippet[],
  scripts: readonly ShellScript[],
): Caller[] {
  return snippets.flatMap((snippet) =>
    /[/]|sh\b/.test(snippet.text) ? callersIn(snippet, repository.read(snippet.file) as string, scripts) : [],
  );
}

/** The end of a script's path as that of its module. */
export const withEnding = (path: string, module: string): string =>
  path.replace(/\.(?:ba)?sh$/, "") + posix.extname(module);

/** A file's text with some of its callers pointed at the modules. */
export function pointedAt(text: string, callers: readonly Caller[], moduleOf: (script: string) => string): string {
  return callers
    .toSorted((a, b) => b.start - a.start)
    .reduce(
      (all, { start, pathStart, pathEnd, script, launcher }) =>
        `${all.slice(0, start)}${launcher} ${withEnding(all.slice(pathStart, pathEnd), moduleOf(script))}${all.slice(pathEnd)}`,
      text,
    );
}
