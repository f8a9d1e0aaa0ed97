// Tells clean-up from work by where a call stands in the source. It is loaded when a stop comes.
//
// A call is clean-up if it stands in a `finally`, in a `catch` that ends by throwing, or in a disposer, or if one of
// those waits for it. The stack shows who waits. Where it has a gap, as for a callback, a function counts as
// clean-up if its name is used in clean-up alone. Whatever cannot be told is work.
import type { CallSite } from "../../base/call-site.js";
import type { Origin, Standing } from "../state/lifetime.js";
import { declarationsOf, usesOf } from "./names.js";
import type { Script, Stack, StackFrame } from "./scripts.js";
import { parseCode, scriptsAround, stackOf } from "./scripts.js";
import {
  awaitOf,
  awaitsEarlierWork,
  followsError,
  functionAt,
  handlerAt,
  hasCleanUp,
  hasFinallyAfter,
  isCleanUpAt,
  isDropped,
  isEndlessLoop,
  waitsLater,
} from "./syntax.js";
import type { Path } from "./tree.js";
import { declaredName, holds, inward, isFunction, lastName, outward, pathTo } from "./tree.js";

/** A script without any of these words has no clean-up, and need not be parsed. */
const CLEAN_UP_WORDS = /finally|catch|\.then\b|defer|ispos|using /;

const mayHoldCleanUp = (script: Script): boolean => CLEAN_UP_WORDS.test(script.text());

function pathOf({ script, offset }: StackFrame): Path | undefined {
  const tree = script.tree();
  return tree ? pathTo(tree, offset) : undefined;
}

/** What a constructor starts belongs to the object, which its caller has. */
const isInConstructor = (path: Path): boolean => Reflect.get(functionAt(path)?.node ?? {}, "kind") === "constructor";

/** The name of a function, which may be that of the variable or the property that holds it. */
function nameOf(path: Path): string | undefined {
  const [own, holder] = [...outward(path)].filter(({ node }) => !/^(?:Call|TS\w+)Expression$/.test(node.type));
  const isWrapped = path.outer !== holder && lastName(Reflect.get(path.outer?.node ?? {}, "callee")) !== "__name";
  return (own && declaredName(own.node)) ?? (holder && !isWrapped ? declaredName(holder.node) : undefined);
}

class Reading {
  readonly #stack: Stack;
  readonly #scripts: readonly Script[];
  /** The call blocks, so whatever has called it waits for it. */
  readonly #isSync: boolean;
  readonly #names = new Map<string, boolean>();

  constructor(stack: Stack, isSync: boolean) {
    this.#stack = stack;
    this.#scripts = scriptsAround(stack.frames);
    this.#isSync = isSync;
  }

  isCleanUp(): boolean {
    if (!this.#scripts.some(mayHoldCleanUp)) return false;
    let blocks = this.#isSync;
    const passed = new Set<unknown>();
    for (const [index, frame] of this.#stack.frames.entries()) {
      const path = pathOf(frame);
      if (!path) continue;
      // A queue may start its next job from a `finally`, without waiting for it.
      if (index > 0 && !blocks && !frame.isWaiting && isDropped(path) && !isInConstructor(path)) return false;
      if (frame.isWaiting && awaitsEarlierWork(path)) return false;
      // A worker may take its next job by calling itself from a `finally`.
      const own = functionAt(path)?.node;
      if (!passed.has(own) && this.#standsInCleanUp(path, frame.offset, blocks)) return true;
      if (own) passed.add(own);
      blocks &&= !Reflect.get(functionAt(path)?.node ?? {}, "async");
    }
    return false;
  }

  #standsInCleanUp(start: Path, offset: number, blocks: boolean): boolean {
    for (const path of outward(start)) {
      if (isCleanUpAt(path, offset)) return true;
      if (!isFunction(path.node)) continue;
      const name = nameOf(path);
      if (name !== undefined && this.isOnlyForCleanUp(name)) return true;
      const receiver = path.outer as Path;
      // The function is handed to a call that nothing waits for, such as `setTimeout`.
      if (!blocks && "callee" in receiver.node && isDropped(receiver) && !waitsLater(receiver)) return false;
    }
    return false;
  }

  isOnlyForCleanUp(name: string): boolean {
    if (!this.#names.has(name)) this.#names.set(name, false).set(name, this.#areForCleanUp(name));
    return this.#names.get(name) as boolean;
  }

  #areForCleanUp(name: string): boolean {
    const { frames, hasEveryAwait, reachesBody } = this.#stack;
    // A use that is awaited would be on the stack, had the call come from there.
    const uses = usesOf(this.#scripts, name);
    const likely = uses.filter(({ script, path }) => {
      const waiting = hasEveryAwait && awaitOf(path);
      return !waiting || frames.some((frame) => frame.script === script && holds(waiting, frame.offset));
    });
    const possible = likely.length > 0 || reachesBody ? likely : uses;
    const isWaitedFor = (path: Path): boolean => this.#isSync || !isDropped(path);
    return (
      possible.length > 0 &&
      possible.every(({ path }) => isWaitedFor(path) && this.#standsInCleanUp(path, path.node.start ?? 0, false))
    );
  }
}

/** The variable that a pipeline was put in where it was built, or where a function has returned it to. */
function variableOf({ frames }: Stack): string | undefined {
  for (const frame of frames) {
    const holder = [...outward(pathOf(frame))].find(
      ({ node }) => isFunction(node) || node.type === "VariableDeclarator" || node.type.endsWith("Statement"),
    )?.node;
    if (holder?.type === "VariableDeclarator") return declaredName(holder);
    if (holder?.type !== "ReturnStatement" && holder?.type !== "ArrowFunctionExpression") break;
  }
  return undefined;
}

function wholeStack({ site, waiters }: Origin): Stack {
  const first = stackOf(site);
  if (first.reachesBody || !waiters) return first;
  const [later, functionOf] = [stackOf(waiters), (frame: StackFrame) => functionAt(pathOf(frame))?.node];
  const known = new Set(first.frames.map(functionOf));
  return { ...later, frames: [...first.frames, ...later.frames.filter((frame) => !known.has(functionOf(frame)))] };
}

export function standingOf(origin: Origin): Standing {
  const { built, isSync = false } = origin;
  const stack = wholeStack(origin);
  const reading = new Reading(stack, isSync);
  if (reading.isCleanUp()) return "clean-up";
  // A pipeline that a callback returns is run when that has left the stack.
  if (built) {
    const builder = stackOf(built);
    if (new Reading(builder, false).isCleanUp()) return "clean-up";
    const variable = scriptsAround(builder.frames).some(mayHoldCleanUp) && variableOf(builder);
    if (variable && new Reading(stack, false).isOnlyForCleanUp(variable)) return "clean-up";
  }
  if (stack.frames.some(({ script }) => script.text().includes(P_RETRY))) return "retried";
  const mayBeMeant = stack.frames.some((frame) => mayHoldCleanUp(frame.script) && isAt(frame, followsError));
  return mayBeMeant || !stack.reachesBody ? "unsure" : "work";
}

/** A word of p-retry's that no minifier changes. It is in two parts, so that a bundle does not find it here. */
const P_RETRY = ["retries", "Left"].join("");

function isAt(frame: StackFrame, test: (path: Path) => boolean): boolean {
  const path = pathOf(frame);
  return path !== undefined && test(path);
}

/** Whether the line that has made a call has a `finally` after it. */
export function isBeforeFinally(site: CallSite): boolean {
  return stackOf(site).frames.some((frame) => frame.script.text().includes("finally") && isAt(frame, hasFinallyAfter));
}

/** What a function may still do, after it has been stopped. */
export interface Outlook {
  readonly mayCleanUp: boolean;
  /** Some of that clean-up is in other functions, which may go on when this one has ended. */
  readonly mayCleanUpBeside: boolean;
  /** It starts promises side by side, and waits only for the first that rejects. */
  readonly hasBranches: boolean;
  readonly hasEndlessLoop: boolean;
}

/** Reads a function, what it names, and what its runs came through. `site` is where the library was given it. */
export function outlookOf(code: string, site: CallSite | undefined, runs: readonly Origin[]): Outlook {
  const inner = runs.flatMap((origin) => stackOf(origin.site).frames);
  // The function may have had callbacks from those that called it.
  const outer = site ? stackOf(site).frames : [];
  const scripts = scriptsAround([...inner, ...outer]);
  const tree = parseCode(`(${code})`) ?? parseCode(`({${code}})`);
  const own = tree && [...inward({ node: tree, outer: undefined })].find(({ node }) => isFunction(node));
  const statementOf = (frame: StackFrame): Path | undefined =>
    [...outward(pathOf(frame))].find(({ node }) => /Statement$|Declaration$/.test(node.type));
  const isOwn = ({ script }: StackFrame, { node }: Path): boolean =>
    script.text().slice(node.start ?? 0, node.end ?? 0) === code;
  const starts = new Set([
    own,
    ...inner.map((frame) => [functionAt(pathOf(frame))].find((path) => path && !isOwn(frame, path))),
    ...outer.slice(1).map((frame) => (frame.isWaiting ? undefined : statementOf(frame))),
  ]);
  const outlook = { mayCleanUp: !own, mayCleanUpBeside: false, hasBranches: false, hasEndlessLoop: false };
  const named = new Set<string>();
  for (const start of starts) {
    for (const path of start ? inward(start) : []) {
      const { node } = path;
      outlook.hasEndlessLoop ||= isEndlessLoop(node);
      if (hasCleanUp(path)) {
        outlook.mayCleanUp = true;
        outlook.mayCleanUpBeside ||= functionAt(path.outer) !== own || handlerAt(path) === node || isFunction(node);
      }
      if ("object" in node && lastName(node.object) === "Promise")
        outlook.hasBranches ||= /^(?:all|race|any)$/.test(lastName(node) ?? "");
      if (node.type !== "Identifier" || named.has(node.name) || !isReference(path)) continue;
      named.add(node.name);
      for (const declaration of declarationsOf(scripts, node.name)) starts.add(declaration);
    }
  }
  return outlook;
}

const isReference = ({ node, outer }: Path): boolean => Reflect.get(outer?.node ?? {}, "key") !== node;
