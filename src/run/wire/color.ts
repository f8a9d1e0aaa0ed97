import { EscapeSplitter } from "../../base/escapes.js";
import { lazy } from "../../base/lazy.js";
import type { Sink } from "../../io/sink.js";
import { filtered } from "../../io/sink.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import { directoryOf } from "../check/paths.js";
import type { RunContext } from "../state/context.js";
import type { Frame } from "../state/frame.js";
import type { ResolvedCommand, Stage } from "../state/stage.js";
import { echoOf } from "./echo.js";

const innerCommands = lazy<typeof import("#inner-commands")>(() => require("#inner-commands"));

/** Whether programs are asked for colour: only for a screen that can show it, and never against NO_COLOR. */
export function wantsColor(context: RunContext, settings: InheritedSettings): boolean {
  if (!echoOf(context, "stdout", settings)?.color || process.env.NO_COLOR || settings.env?.NO_COLOR) return false;
  return process.stdout.isTTY === true && process.env.TERM !== "dumb";
}

/** A stage's environment, with the request for colour if its stdout is on its way to the screen. */
export function withColor(
  { context, fds, capture }: Frame,
  stage: Stage,
  env: ResolvedCommand["env"],
): ResolvedCommand["env"] {
  // Colour would spoil the data in a pipe or a file.
  if (!wantsColor(context, stage.inherited) || fds.get(1) !== capture.entry) return env;
  // The same goes for what its shell text does, unless the pipeline itself has asked for colour.
  const command = { argv: stage.argv, directory: directoryOf(context, stage.inherited) };
  if (!stage.inherited.echo && innerCommands().mayKeepOutput(command)) return env;
  return { FORCE_COLOR: "1", CLICOLOR_FORCE: "1", ...(env ?? process.env) };
}

/** Keeps the colour that was asked for out of captured text. */
export function withoutColor(context: RunContext, settings: InheritedSettings, sink: Sink): Sink {
  return wantsColor(context, settings) ? filtered(escapeFilter(), sink) : sink;
}

function escapeFilter(): (chunk?: Buffer) => Buffer {
  const splitter = new EscapeSplitter();
  return (chunk) => {
    const pieces = splitter.split(chunk?.toString("latin1") ?? "", !chunk);
    return Buffer.from(pieces.filter((_, index) => index % 2 === 0).join(""), "latin1");
  };
}
