import { lazy } from "../base/lazy.js";
import { refuse } from "../base/options.js";
import { platform } from "../engine/platform/current.js";
import { joined, subshell } from "../plan/compose.js";
import type { Word } from "../plan/plan.js";
import type { Settings } from "../plan/settings.js";
import type { Part } from "../plan/text.js";
import type { Values } from "../syntax/bind.js";
import type { Syntax } from "../syntax/tree.js";
import { type Arg, addWords, Expansion, toPart } from "./arguments.js";
import { Pipeline } from "./pipeline.js";
import { planOf } from "./steps.js";
import type { Transform } from "./transforms.js";

/** What can stand in a {@link sh} template. A pipeline or transform stands where a command would. */
export type TemplateValue = Arg | Pipeline | Transform;

const shellSyntax = lazy<typeof import("#syntax")>(() => require("#syntax"));

const parsed = new WeakMap<TemplateStringsArray, Syntax>();

function valuesOf(values: readonly unknown[], defaults: Settings | undefined): Values {
  const where = (index: number): string => `sh\`…\`: value ${index + 1}`;
  const reject = (index: number, problem: string): never => {
    throw new TypeError(`${where(index)}: ${problem}.`);
  };
  const words = (index: number): Word[] => addWords([], where(index), values[index], defaults);
  /** Of the expansions, only `outputOf()` can be a part of a word. */
  const outputAt = (index: number): Part | undefined => {
    const [word] = values[index] instanceof Expansion ? words(index) : [];
    return typeof word === "object" && word.kind === "joined" ? word.parts[0] : undefined;
  };
  const part = (index: number): Part => outputAt(index) ?? toPart(where(index), values[index]);
  return {
    words,
    refuse: reject,
    part,
    program(index) {
      const found = planOf(values[index], defaults) ?? words(index);
      const name = Array.isArray(found) ? found[0] : "a pipeline";
      const isName = typeof name === "string" ? name !== "" : name?.kind === "joined";
      return isName || (defaults?.likeBash && (name === "" || name === undefined))
        ? found
        : reject(index, "it stands where the program goes, so it has to name one or be a pipeline");
    },
    file(index, direction) {
      if (!(values[index] instanceof Expansion) || outputAt(index)) return joined([part(index)]);
      const [word] = words(index);
      if (typeof word === "object" && word.kind === "substitution" && word.direction === direction) return word;
      return reject(index, "a redirection takes a path, readFrom() after < or writeTo() after >");
    },
  };
}

export function buildTemplate(
  literals: TemplateStringsArray,
  values: readonly unknown[],
  defaults: Settings | undefined,
): Pipeline {
  // The language freezes the strings of a real template, which an array built from outside text is not.
  if (!Array.isArray(literals) || !Array.isArray(literals.raw) || !Object.isFrozen(literals)) {
    throw new TypeError(
      "sh is a template tag: write sh`ls -l`, not sh(text). For trusted text held in a string, use parse(text).",
    );
  }
  const { bind, parseTemplate } = shellSyntax();
  const syntax = parsed.get(literals) ?? parseTemplate(literals.raw, platform.hasWindowsPaths);
  parsed.set(literals, syntax);
  return new Pipeline(subshell(bind(syntax, valuesOf(values, defaults))), defaults);
}

export function buildFromText(text: string, defaults: Settings | undefined): Pipeline {
  if (typeof text !== "string") refuse("parse()", text, "a string");
  const { bind, parseTemplate } = shellSyntax();
  return new Pipeline(
    subshell(bind(parseTemplate([text], platform.hasWindowsPaths), valuesOf([], defaults))),
    defaults,
  );
}

/**
 * Builds a pipeline from shell syntax, without a shell. Only the literal text is syntax: a value is always data.
 * What bash would read differently throws a `ShellSyntaxError`.
 *
 * @example
 * ```ts
 * import { sh } from "pipewright";
 *
 * const words = ["b c", "a; rm -rf x"];
 * console.log(await sh`printf '%s\n' ${words} | sort`.text());
 * ```
 */
export function sh(literals: TemplateStringsArray, ...values: readonly TemplateValue[]): Pipeline {
  return buildTemplate(literals, values, undefined);
}

/** Builds a pipeline from trusted text, such as a package.json script. The text decides what runs, so never build it from input. */
export function parse(text: string): Pipeline {
  return buildFromText(text, undefined);
}
