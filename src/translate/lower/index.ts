// The first stage: from the text of a script to its shell IR. No later stage reads the text.

import { basename, dirname, relative, sep } from "node:path";
import { canSwitch, parseSet, SET_OPTIONS } from "../../syntax/shell-options.js";
import type { Item, ScriptTree, SourceSpan } from "../ir/commands.js";
import { itemOf, simple } from "../ir/commands.js";
import { contains, hasKind, type Node } from "../ir/walk.js";
import { lowerList } from "./commands.js";
import type { Context, Lowering } from "./context.js";
import { placeOf, Survey } from "./context.js";
import { KnownValues } from "./known-values.js";
import { cleanText, SourceFile } from "./source-file.js";

export { decodeScript } from "./source-file.js";

export interface LowerOptions {
  /** The script's absolute path. */
  readonly path?: string | undefined;
  /** The absolute path of its module. Without one, the module is taken to be beside the script. */
  readonly module?: string | undefined;
  /** The script is to be deleted, so `$0` is the module. */
  readonly isReplaced?: boolean | undefined;
  /** Gives the end of a module's path for that of a script's, if calls of that script are to go to its module. */
  readonly moduleFor?: Lowering["moduleFor"];
  /** The sourced files that are to become modules of their own. */
  readonly libraries?: ReadonlySet<string> | undefined;
  /** Its caller starts it with `sh -e`, as husky does for each file in `.husky`. */
  readonly errexit?: boolean | undefined;
  /** The text has turned up while a script runs. */
  readonly isRuntime?: boolean;
}

/** The program and the arguments in the `#!` line. */
const shebangOf = (text: string): string[] | undefined =>
  /^#!\s*(?:\S*\benv\s+(?:-S\s+)?)?(.*)/
    .exec(text.split("\n", 1)[0] as string)?.[1]
    ?.trim()
    .split(/\s+/);

/** The options in the `#!` line, as a command. */
function lowerShebang(context: Context, [program = "", ...flags]: readonly string[]): Item[] {
  const place = placeOf(context, { pos: 0, end: context.file.endOfLine(0) });
  const { changes } = parseSet(flags.filter((flag) => !/^(?:-l|--norc|--noprofile|--login)$/.test(flag)));
  const wrong = changes.find(([name = "", on]) => !SET_OPTIONS.includes(name) || !canSwitch(name, on));
  const reason = /^(?:ba|da|a)?sh$/.test(basename(program))
    ? wrong && `The option ${wrong[0]} has no translation. Do without it.`
    : `This script is for ${program}, and only bash and sh are translated.`;
  if (reason) return [itemOf({ kind: "unsupported", reason, place }, place)];
  return changes.length > 0 ? [setting(changes as [string, boolean][], place)] : [];
}

const setsErrexit = (node: Node): boolean =>
  node.kind === "set"
    ? node.options.some(([name]) => name === "errexit")
    : node.kind === "builtin" && node.name === "set";

const setting = (options: [string, boolean][], place: SourceSpan): Item =>
  itemOf(simple({ kind: "set", options, words: undefined }, place), place);

function lowerOnce(
  text: string,
  { path, module, isReplaced, moduleFor, libraries = new Set(), isRuntime = false, errexit }: LowerOptions,
  known: Survey,
): [ScriptTree, Survey] {
  const [file, survey] = [new SourceFile(text), new Survey()];
  const changesLater = (name: string): boolean => {
    survey.isNeeded = true;
    return (known.writes.get(name) ?? 0) > (survey.writes.get(name) ?? 0);
  };
  const isHook = !isRuntime && basename(dirname(path ?? "")) === ".husky";
  const shebang = isRuntime ? undefined : shebangOf(file.text);
  const isForSh = shebang ? basename(shebang[0] as string) !== "bash" : isHook;
  const shared: Lowering = {
    isForSh,
    known,
    survey,
    path,
    libraries,
    moduleFor,
    isRuntime,
    values: new KnownValues(path, changesLater),
    sourced: new Map(),
    counts: { included: 0, inserted: 0 },
    lowerScript: (context, script) =>
      lowerList(context, script.commands, script === context.file.script ? context.file.text.length : script.end),
  };
  const context: Context = { shared, file, path, lineOffset: 0, depth: 0 };
  const items = shebang ? lowerShebang(context, shebang) : [];
  const turnOn = (name: string): unknown =>
    items.unshift(setting([[name, true]], placeOf(context, { pos: 0, end: 0 })));
  if (errexit ?? isHook) turnOn("errexit");
  const list = shared.lowerScript(context, file.script);
  // In every sh, `set -e` holds inside a substitution.
  if (isForSh && hasKind(list, "substitution") && contains([items, list], setsErrexit)) turnOn("inherit_errexit");
  const program: ScriptTree = {
    main: {
      kind: "unit",
      role: "script",
      name: "",
      body: { ...list, items: [...items, ...list.items] },
      library: undefined,
    },
    hasShebang: text.startsWith("#!") || isReplaced === true,
    isRuntime,
    isForSh,
    fileName: path && relative(dirname(module ?? path), isReplaced ? (module ?? path) : path).replaceAll(sep, "/"),
    scriptName: path && basename(path),
    references: survey.references,
    maps: survey.maps,
    sourced: shared.sourced,
  };
  return [program, survey];
}

/** Throws a `ShellSyntaxError` for text that bash could not read either. */
export function lower(script: string, options: LowerOptions): ScriptTree {
  const text = options.isRuntime ? script : cleanText(script);
  const [program, survey] = lowerOnce(text, options, new Survey());
  return !options.isRuntime && (survey.isNeeded || survey.maps.size > 0)
    ? lowerOnce(text, options, survey)[0]
    : program;
}
