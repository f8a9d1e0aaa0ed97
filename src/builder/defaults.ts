import { checkFunction } from "../base/options.js";
import { command } from "../plan/compose.js";
import type { Settings } from "../plan/settings.js";
import { NO_SETTINGS, underlay } from "../plan/settings.js";
import { callerContext } from "../run/state/caller-context.js";
import { buildCommand, type cmd } from "./commands.js";
import { descriptionOf } from "./description.js";
import { Pipeline } from "./pipeline.js";
import { buildFromText, buildTemplate, type parse, type sh } from "./template.js";

/** The ways to build a pipeline, with settings already in place. */
export interface Builders {
  /** {@link cmd} with the defaults. */
  readonly cmd: typeof cmd;
  /** {@link sh} with the defaults. */
  readonly sh: typeof sh;
  /** {@link parse} with the defaults. */
  readonly parse: typeof parse;
  /** Adds more defaults. They win over these. */
  readonly withDefaults: typeof withDefaults;
}

/**
 * Gives `cmd`, `sh` and `parse` whose pipelines have these settings outermost. Nothing global changes.
 *
 * A pipeline can override any of them, and `.echo(false)`, `.verbose(false)` and `.nothrow(false)` switch one off. It
 * also gives a `withDefaults` of its own, which adds settings that win over the first. A default for stdout gives way
 * to `text()`, `lines()` and the other verbs that ask for stdout.
 *
 * @example
 * ```ts
 * import { withDefaults } from "pipewright";
 *
 * const { cmd } = withDefaults((p) => p.env({ LC_ALL: "C" }).timeout("1m").echo());
 * await cmd("date");
 * ```
 */
export function withDefaults(configure: (pipeline: Pipeline) => Pipeline): Builders {
  return extend(NO_SETTINGS, configure);
}

function extend(outer: Settings, configure: (pipeline: Pipeline) => Pipeline): Builders {
  const blank = command(["defaults"]);
  const { usage } = callerContext();
  const builtAt = usage?.builtAt;
  const plan = descriptionOf(checkFunction("withDefaults()", configure)(new Pipeline(blank, undefined)))?.plan;
  // That pipeline only carries the settings, and is not meant to run.
  if (usage) usage.builtAt = builtAt;
  if (plan?.kind !== "command" || plan.words !== blank.words) {
    throw new TypeError(
      "withDefaults(): the function has to return its pipeline with nothing but settings added, as in (p) => p.cwd(dir).",
    );
  }
  const defaults = underlay(outer, plan.settings);
  return {
    withDefaults: (more) => extend(defaults, more),
    cmd: (program?: unknown, ...args: readonly unknown[]) => buildCommand(program, args, defaults),
    sh: (literals, ...values) => buildTemplate(literals, values, defaults),
    parse: (text) => buildFromText(text, defaults),
  };
}
