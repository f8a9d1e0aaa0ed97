import { basename, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { lazy } from "../base/lazy.js";
import { checkForLostSecret } from "../base/lost-secret.js";
import { requireBuiltin } from "../base/modules.js";
import { checkOptions, refuse } from "../base/options.js";
import { parentDirectory } from "../base/paths.js";
import { Secret } from "../base/secret.js";
import { messageOf, shorten } from "../base/show.js";
import { isRecord } from "../base/types.js";
import { command } from "../plan/compose.js";
import type { Path } from "./arguments.js";
import { toPath } from "./arguments.js";
import { Pipeline } from "./pipeline.js";
import type { StageContext } from "./transforms.js";

const v8 = lazy<typeof import("node:v8")>(() => requireBuiltin("node:v8"));

/** Options of {@link forked}. */
export interface ForkedOptions {
  /** The name of the function in the module; its default export by default. */
  readonly export?: string | undefined;
  /** Given to the function as `args`. They are cloned, as by `structuredClone`; a secret arrives as its text. */
  readonly args?: readonly unknown[] | undefined;
}

/** What a {@link forked} function is given beside its input. */
export interface ForkedContext<Args extends readonly unknown[] = readonly unknown[]> extends StageContext {
  /** A copy of the `args` that were passed. */
  readonly args: Args;
}

/**
 * A function stage in a Node process of its own. It has a pid and its own stderr, uses another core, and can be
 * killed or limited like a program. What it throws comes back as the status `"threw"`.
 *
 * - The module is a `file:` URL, or a path from the script's directory. `{ export }` names a function other than the
 *   default. A `.ts` module works wherever the running Node can load one.
 * - The function gets its input and `{ signal, args }`. `args` is a structured clone, so it cannot hold functions.
 * - Strings that it yields are written as UTF-8.
 * - What it throws comes back as the status `"threw"`, with the error's name, message and stack.
 *
 * @example
 * ```ts no-run
 * import { cmd, forked } from "pipewright";
 *
 * const resize = forked(new URL("./resize.js", import.meta.url), { args: [640] });
 * await cmd("cat", "photo.png").pipe(resize).stdout({ file: "small.png" }).timeout("10s");
 * ```
 */
export function forked(module: Path, options: ForkedOptions = {}): Pipeline<[undefined]> {
  const { export: exportName = "default", args = [] } = checkOptions("forked()", options, ["export", "args"]);
  if (typeof exportName !== "string") refuse("forked() export", exportName, "the name of a function in the module");
  if (!Array.isArray(args)) refuse("forked() args", args, "an array");
  const given = typeof module === "string" && module.startsWith("file:") ? new URL(module) : module;
  const path = resolve(parentDirectory(), toPath("forked(): the module", given));
  const secrets: Secret[] = [];
  const fork = { url: pathToFileURL(path).href, exportName, args: serialize(args, secrets), secrets };
  const name = exportName === "default" ? basename(path) : `${basename(path)}:${exportName}`;
  return new Pipeline({ ...command([name]), fork }, undefined);
}

function serialize(args: readonly unknown[], secrets: Secret[]): Uint8Array {
  const copies = new Map<unknown, object>();
  const reveal = (value: unknown): unknown => {
    if (value instanceof Secret) return secrets.push(value) && Secret.reveal(value);
    if (typeof value === "string") checkForLostSecret("forked() args", value);
    if (!Array.isArray(value) && !isRecord(value)) return value;
    if (copies.has(value)) return copies.get(value);
    const copy: object = Array.isArray(value) ? [] : {};
    copies.set(value, copy);
    for (const [key, item] of Object.entries(value))
      Object.defineProperty(copy, key, { value: reveal(item), enumerable: true });
    return copy;
  };
  try {
    return v8().serialize(reveal(args));
  } catch (error) {
    throw new TypeError(
      `forked() args: ${shorten(messageOf(error), 200)} Pass plain data, and put code in the module.`,
    );
  }
}
