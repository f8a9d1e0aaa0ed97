import { platform } from "../../engine/platform/current.js";
import type { Plan } from "../../plan/plan.js";
import type { Settings } from "../../plan/settings.js";
import { NO_SETTINGS } from "../../plan/settings.js";
import type { DirectTarget } from "../../plan/target.js";
import { SKIPPED } from "../../result/status.js";
import type { RunContext } from "../state/context.js";
import type { Stage } from "../state/stage.js";
import type { Task } from "../state/task.js";
import { everyStage, everyTask } from "../state/task.js";

/** Why a setting does nothing for one stage, if it does nothing. */
type Obstacle = (stage: Stage, context: RunContext, settings: Settings) => string | undefined;

const inScript: Obstacle = ({ plan }) =>
  plan.kind === "command" ? undefined : "it runs inside the script, not as a program";
/** `cd` and `export` expand variables in their words. */
const readsNoVariables: Obstacle = (stage, ...rest) =>
  stage.plan.kind === "cd" || stage.plan.kind === "export" ? undefined : inScript(stage, ...rest);
const remote: Obstacle = ({ inherited }) => inherited.via && "the command runs on another host";
const forked: Obstacle = ({ plan }) =>
  plan.kind === "command" && plan.fork ? "a forked function runs in a local Node" : undefined;
const withoutRemoteTerminal: Obstacle = ({ inherited: { via } }) =>
  via && !via.terminal
    ? "only the ssh client gets the terminal. Ask for a remote one: ssh(host, { terminal: true })"
    : undefined;
const throughNodePty: Obstacle = (_, { engine }, { pty }) =>
  pty && engine.lacks("shared terminals") && "node-pty cannot give a program another name";
const withoutTerminalModes: Obstacle = () =>
  platform.hasTerminalModes ? undefined : "this system's terminals have no such mode";

const withoutSignals: Obstacle = ({ plan }) =>
  platform.hasSignals || plan.kind !== "command" ? undefined : "this system has no signals, and ends a program at once";
const throughSockets: Obstacle = (_, { engine }) =>
  engine.lacks("kernel pipes") && "without kernel pipes the two are merged, but their order is not kept";
const needsProcess: Obstacle = ({ inherited }) =>
  inherited.user || inherited.onTerminal ? "only programs run under .user() and .pty()" : undefined;

/** Each setting that only some stages can honour: its name, whether it is set, and what can be in its way. */
const RULES: readonly (readonly [string, (settings: Settings) => unknown, ...Obstacle[]])[] = [
  [".env()", ({ env }) => env, readsNoVariables],
  [".cleanEnv()", ({ cleanEnv }) => cleanEnv, readsNoVariables],
  [".accept()", ({ accept }) => accept, inScript],
  [".user()", ({ user }) => user, inScript],
  [".ownGroup()", ({ ownGroup }) => ownGroup, inScript],
  [".via()", ({ via }) => via, inScript, forked],
  [".builtins()", ({ builtins }) => builtins === "prefer", inScript, remote, needsProcess],
  [".localBin()", ({ localBin }) => localBin, inScript, remote],
  [".argv0()", ({ argv0 }) => argv0 !== undefined, inScript, remote, forked, throughNodePty],
  [".limit({ memory })", ({ limit }) => limit?.memory !== undefined, inScript, remote],
  [".fd()", ({ io }) => Object.keys(io ?? {}).some((fd) => Number(fd) > 2), inScript, remoteWithoutRedirects],
  [
    ".stopWith()",
    ({ stopWith }) => stopWith && stopWith.signal !== "SIGKILL" && stopWith.killAfter > 0,
    withoutSignals,
  ],
  [
    'Sharing one descriptor through .stderr("stdout")',
    ({ io, pty }) => !pty && io?.[2]?.kind === "copy" && !io[1],
    throughSockets,
  ],
  [".pty()", ({ pty }) => pty, withoutRemoteTerminal],
  [".pty({ echo: false })", ({ pty }) => pty?.echo === false, withoutTerminalModes],
];

function remoteWithoutRedirects({ plan, inherited }: Stage): string | undefined {
  return inherited.via && plan.redirects.length === 0 ? "ssh passes on only stdin, stdout and stderr" : undefined;
}

/** A sentence for each setting that was given and cannot do what it says. */
export function ineffectiveSettings(context: RunContext, root: Task): string[] {
  const problems: string[] = [];
  for (const task of everyTask(root)) {
    if (task.plan.kind === "pipe" && !task.inherited.likeBash) problems.push(...brokenPipes(task.plan.parts));
    const settings = explicitSettings(task.plan);
    if (settings === NO_SETTINGS) continue;
    for (const [name, isSet, ...obstacles] of RULES) {
      if (!isSet(settings)) continue;
      const reasons = everyStage(task).map((stage) =>
        obstacles.map((each) => each(stage, context, settings)).find(Boolean),
      );
      if (reasons.every(Boolean)) problems.push(`${name} has no effect: ${reasons[0]}.`);
    }
    problems.push(...blindLimits(context, task, settings));
    if (settings.pty && everyStage(task).some(({ inherited }) => inherited.user))
      problems.push(
        'A stage under .user() does not get the .pty() as its controlling terminal. Run "su" on it instead.',
      );
  }
  return problems;
}

function explicitSettings({ settings }: Plan): Settings {
  return settings.explicit ?? settings;
}

/** A part whose own stdin or stdout is set is not joined to its neighbour. A descriptor is taken to be wired on purpose. */
function brokenPipes(parts: readonly Plan[]): string[] {
  const isElsewhere = (target: DirectTarget | undefined): boolean =>
    target !== undefined && !["capture", "spool", "copy", "fd"].includes(target.kind);
  const fix = "Put the setting on the whole pipeline, after the last .pipe()";
  return parts.flatMap((part, index) => {
    const { io = {} } = explicitSettings(part);
    if (index > 0 && isElsewhere(io[0]))
      return `Part ${index + 1} of a pipe has its own stdin, so it reads nothing from the pipe. ${fix}.`;
    if (index === parts.length - 1 || !isElsewhere(io[1])) return [];
    return `Part ${index + 1} of a pipe has its own stdout, so it writes nothing into the pipe. ${fix}.`;
  });
}

/** Limits see only what passes through the script. */
function blindLimits(context: RunContext, task: Task, { limit, io = {} }: Settings): string[] {
  if (!limit) return [];
  const isUnseen = (fd: number): boolean =>
    ["file", "null", "fd"].includes(io[fd]?.kind ?? "") ||
    (io[fd]?.kind === "inherit" && !(fd === 1 && context.stdout.waitsForEof));
  const hasInput = everyTask(task).some(({ plan }) => plan.settings.io?.[0]?.kind === "input");
  return [
    limit.output !== undefined && isUnseen(1) && ".limit({ output }) has no effect: stdout is not captured.",
    limit.stderr !== undefined && isUnseen(2) && ".limit({ stderr }) has no effect: stderr is not captured.",
    limit.inputIdle !== undefined && !hasInput && ".limit({ inputIdle }) has no effect: there is no .input().",
    limit.idle !== undefined &&
      isUnseen(1) &&
      (isUnseen(2) || io[2]?.kind === "copy") &&
      !task.plan.settings.pty &&
      ".limit({ idle }) acts as a timeout: no output is captured, so none is heard. Show it with .echo() instead.",
  ].filter((problem) => problem !== false);
}

/** What of a run ends with the script even if the run is detached. Completes "… only while the script runs". */
export function needOfScript(root: Task): string | undefined {
  const needs = everyTask(root).map(({ plan, stage }) => {
    const { timeout, retry, limit, pty } = explicitSettings(plan);
    if (stage && (plan.kind === "function" || plan.kind === "tee")) return "a function stage works";
    if (stage?.isBuiltin && stage.isRunning) return "a built-in command works";
    if (stage?.status === SKIPPED && !stage.isRunning) return "later steps start";
    if (timeout !== undefined || limit?.idle !== undefined || limit?.memory !== undefined) return "limits apply";
    return retry ? ".retry() works" : pty && "a terminal lasts";
  });
  return needs.find(Boolean);
}
