import { lazy } from "../../base/lazy.js";
import { show } from "../../base/show.js";
import type { Feature } from "../../engine/engine.js";
import { platform } from "../../engine/platform/current.js";
import { isSpent } from "../../io/source.js";
import { everyPlan } from "../../plan/contents.js";
import { displayWord } from "../../plan/display-word.js";
import type { Command, Plan } from "../../plan/plan.js";
import { HOME } from "../../plan/text.js";
import type { RunContext } from "../state/context.js";
import { everyTask, type Task } from "../state/task.js";
import { singleUseStreams } from "./single-use.js";
import type { Unrepeatable } from "./validate-retry.js";

const retryCheck = lazy<typeof import("#retry-check")>(() => require("#retry-check"));

/** Refuses, before anything starts, a pipeline that can never work as written. */
export function validate(context: RunContext, root: Task, outside: Unrepeatable): void {
  const streams = new Set<object>();
  let retries = false;
  for (const { plan, inherited, substitutions } of everyTask(root)) {
    if (plan.settings.pty) need(context, "terminals", ".pty()");
    if (plan.settings.pty && everyPlan(plan).some(isShared)) need(context, "shared terminals", ".pty()");
    if (substitutions.length > 0 && plan.kind === "command") need(context, "descriptor paths", "Process substitution");
    const blindness = plan.settings.limit?.memory === undefined ? undefined : platform.lacksMemorySizes();
    if (blindness) throw new Error(`.limit({ memory }) cannot be used: ${blindness}.`);
    if (inherited.via && plan.kind === "command" && !plan.fork) validateRemote(plan);
    if (inherited.via && inherited.env?.HOME === undefined) refuseLocalHome(plan);
    if (inherited.user && (inherited.via || plan.settings.pty)) {
      throw new TypeError(
        '.user() cannot be combined with .via() or .pty(). Use ssh(host, { user }), or run "su" on the terminal.',
      );
    }
    if (plan.settings.io?.[1]?.kind === "spool" && outside.stdout) {
      throw new TypeError(
        `.stdout("spool") cannot feed ${outside.stdout}. Await the run, or use .text(), .bytes() or .json().`,
      );
    }
    for (const stream of singleUseStreams(plan)) {
      if (isSpent(stream) || streams.has(stream)) throw spent(plan, stream);
      streams.add(stream);
    }
    retries ||= plan.settings.retry !== undefined;
  }
  if (retries) retryCheck().validateRetries(root.plan, outside, outside.stdout);
}

function isShared(plan: Plan): boolean {
  return plan.kind === "function" || (plan.kind === "pipe" && plan.parts.length > 1);
}

function need(context: RunContext, feature: Feature, user: string): void {
  const reason = context.engine.lacks(feature);
  if (reason) throw new Error(`${user} cannot be used: ${reason}.`);
}

function spent(plan: Plan, stream: object): TypeError {
  return plan.kind === "function" && plan.singleUse === stream
    ? new TypeError(
        `The ${plan.name} stream of this pipeline is already used. Pass a function that makes a new one: .pipe(() => stream).`,
      )
    : new TypeError(
        ".input(): the stream or iterator is already used or closed. Give each run a new one, or pass a string, bytes or an array.",
      );
}

/** The remote home is not known here. */
function refuseLocalHome(plan: Plan): void {
  const texts = "assignments" in plan ? plan.assignments.map(([, value]) => value) : [];
  if (plan.kind === "cd") texts.push(plan.directory);
  for (const { target } of plan.redirects) if (target.kind === "hereString") texts.push(target.text);
  const text = texts.find((each) => typeof each !== "string" && each.parts.includes(HOME));
  if (text === undefined) return;
  const fix = "A remote command starts in its home, so write the path relative to that, or in full";
  throw new TypeError(`.via(): the ~ of ${show(displayWord(text))} would be this machine's home. ${fix}.`);
}

function validateRemote({ words }: Command): void {
  for (const word of words) {
    if (typeof word === "string" || (word.kind === "joined" && word.parts.every((part) => typeof part !== "symbol")))
      continue;
    throw new TypeError(
      `.via(): ${show(displayWord(word))} would be expanded on this machine, not the remote one. Pass plain paths.`,
    );
  }
  const program = displayWord(words[0] ?? "");
  if (/^-|=/.test(program))
    throw new TypeError(
      `.via(): the remote env would misread the program name ${show(program)}. Run it through a link.`,
    );
}
