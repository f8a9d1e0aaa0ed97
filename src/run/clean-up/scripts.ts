// The code that a stack's frames stand in.
import { readFileSync } from "node:fs";
import type * as Inspector from "node:inspector";
import { sep } from "node:path";
import { fileURLToPath } from "node:url";
import { parse } from "@babel/parser";
import type { Node } from "@babel/types";
import type { CallSite } from "../../base/call-site.js";
import { callSite, traceOf } from "../../base/call-site.js";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { requireBuiltin } from "../../base/modules.js";
import { BODY_FRAME } from "../state/lifetime.js";

export class Script {
  readonly name: string;
  readonly text: () => string;
  /** `null` if it cannot be read or parsed. */
  readonly tree: () => Node | null = lazy(() => parseCode(this.text(), /\.[cm]?tsx?$/.test(this.name)));

  constructor(name: string, read: () => string) {
    this.name = name;
    this.text = lazy(() => orElse("", read));
  }
}

export interface StackFrame {
  readonly script: Script;
  readonly offset: number;
  /** It is waiting for the frame before it, and has not called that just now. */
  readonly isWaiting: boolean;
}

export interface Stack {
  /** Those of the user's code and of other libraries, up to the innermost body. */
  readonly frames: readonly StackFrame[];
  readonly reachesBody: boolean;
  /** A function that awaits another is sure to have a frame. That is not so under Bun. */
  readonly hasEveryAwait: boolean;
}

export function parseCode(text: string, isTypeScript = false): Node | null {
  const options = { sourceType: "unambiguous", errorRecovery: true, attachComment: false } as const;
  const read = (...plugins: ("typescript" | "jsx")[]): Node | null =>
    orElse(null, () =>
      parse(text, { ...options, allowAwaitOutsideFunction: true, plugins: [...plugins, "decorators"] }),
    );
  return isTypeScript ? (read("typescript") ?? read("typescript", "jsx")) : read("jsx");
}

/** By the hash of their text where the inspector knows them, and otherwise by their file. */
const scripts = new Map<string, Script>();

const isInstalled = (name: string): boolean => /[\\/]node_modules[\\/]/.test(name);

/**
 * Asks V8 for the text that it runs: that of the project's own scripts, and of those with one of the `hashes`. The
 * file may differ, since a loader has compiled it or the script has checked out another commit, and `node -e` has none.
 */
function askInspector(hashes: ReadonlySet<string>): void {
  const session = new (requireBuiltin<typeof Inspector>("node:inspector").Session)();
  const loaded: Inspector.Debugger.ScriptParsedEventDataType[] = [];
  session.connect();
  try {
    session.on("Debugger.scriptParsed", ({ params }) => loaded.push(params)).post("Debugger.enable");
    for (const { url, hash, scriptId } of loaded) {
      if (scripts.has(hash) || !(hashes.has(hash) || (isForeign(url) && !isInstalled(url)))) continue;
      // A session in the same thread answers at once.
      session.post("Debugger.getScriptSource", { scriptId }, (error, answer) => {
        if (!error) scripts.set(hash, new Script(url, () => answer.scriptSource));
      });
    }
  } finally {
    session.disconnect();
  }
}

interface RawFrame {
  readonly name: string;
  readonly file: string;
  readonly line: number;
  readonly column: number;
  readonly isWaiting: boolean;
  readonly hash?: string | undefined;
  readonly offset?: number | undefined;
}

function rawFrames(site: CallSite): RawFrame[] {
  const { lines, frames } = traceOf(site);
  return (
    frames?.map((frame) => ({
      name: frame.getFunctionName() ?? "",
      file: frame.getFileName() ?? "",
      line: frame.getLineNumber() ?? 1,
      column: frame.getColumnNumber() ?? 1,
      isWaiting: frame.isAsync(),
      hash: frame.getScriptHash?.(),
      offset: frame.getPosition?.(),
    })) ??
    lines.map((text) => {
      const [, waits, name = "", file = "", line, column] =
        /at (async )?(?:(.*?) \()?(.*):(\d+):(\d+)/.exec(text) ?? [];
      return { name, file, line: Number(line), column: Number(column), isWaiting: waits !== undefined };
    })
  );
}

const pathOf = (file: string): string => orElse(file, () => fileURLToPath(file)).replaceAll(sep, "/");

/** The library's own code is large, and needs no reading. In a bundle it has no folder of its own, and is read with the rest. */
const ownFolder = lazy((): string | null => {
  // These frames are all the library's, and are in two files unless it has been bundled.
  const [first = "", ...others] = rawFrames(callSite())
    .slice(0, 3)
    .map(({ file }) => file);
  return others.some((file) => file !== first) ? (/^.*\/(?:src|dist)\//.exec(pathOf(first))?.[0] ?? null) : null;
});

function isForeign(file: string): boolean {
  const folder = ownFolder();
  return !/^(?:$|node:|ext:|native$|wasm:|evalmachine)/.test(file) && !(folder && pathOf(file).startsWith(folder));
}

function fromFile({ file, line, column, isWaiting }: RawFrame): StackFrame {
  const script = scripts.get(file) ?? new Script(file, () => readFileSync(pathOf(file), "utf8").replace(/^\ufeff/, ""));
  scripts.set(file, script);
  const before = script.text().split("\n", line - 1);
  return { script, offset: before.reduce((sum, each) => sum + each.length + 1, column - 1), isWaiting };
}

export function stackOf(site: CallSite): Stack {
  const all = rawFrames(site);
  const end = all.findIndex(({ name }) => name === BODY_FRAME);
  const raw = all.slice(0, end < 0 ? undefined : end).filter(({ file }) => isForeign(file));
  const unknown = raw.flatMap(({ hash, file }) => (hash && !scripts.has(hash) && !scripts.has(file) ? hash : []));
  // Node's permission model denies the inspector.
  if (unknown.length > 0) orElse(undefined, () => askInspector(new Set(unknown)));
  const frames = raw.map((frame) => {
    const script = scripts.get(frame.hash ?? "");
    return script ? { script, offset: frame.offset as number, isWaiting: frame.isWaiting } : fromFile(frame);
  });
  return { frames, reachesBody: end >= 0, hasEveryAwait: traceOf(site).frames !== undefined };
}

/** The project's own scripts, as far as they are known, and those of some frames. */
export function scriptsAround(frames: readonly StackFrame[]): Script[] {
  const own = [...scripts.values()].filter(({ name }) => !isInstalled(name));
  return [...new Set([...own, ...frames.map(({ script }) => script)])];
}
