// wait, kill, jobs, disown and trap.

import { deferred } from "../../base/promise.js";
import { nextTurn, twoTurns } from "../../base/timer.js";
import { sendSignal } from "../../engine/processes/signals.js";
import { signalNumber } from "../../result/status.js";
import { OPTIONS_OF } from "../../syntax/builtin-options.js";
import { eventNamed, SIGNALS } from "../../syntax/signals.js";
import { deliver } from "../handlers.js";
import { isVirtualPid, programs } from "../jobs.js";
import { printLines } from "../output.js";
import type { TrapEvent } from "../script.js";
import { trap as setTrap } from "../script.js";
import type { BackgroundJob } from "../shell.js";
import { abort, asCommand, complain, currentShell, script } from "../shell.js";
import { HARMLESS } from "../signals.js";
import { singleQuoted } from "../text.js";
import { runText } from "../text-reader.js";
import { setVariable } from "../variables.js";
import { flush } from "../writer.js";
import type { ShellBuiltin } from "./builtin.js";
import { fail, forEachOperand, optionsOf, runBuiltin } from "./builtin.js";

const listed = (jobs: readonly BackgroundJob[]): BackgroundJob[] => jobs.filter((job) => !job.isReported);

/** The job that a pid or a word such as `%1` stands for. */
function jobNamed(word: string, jobs: readonly BackgroundJob[]): BackgroundJob | undefined {
  if (/^%[%+-]?$/.test(word)) return listed(jobs).at(word === "%-" ? -2 : -1);
  if (word.startsWith("%")) return listed(jobs).find(({ number }) => `%${number}` === word);
  return jobs.find(({ pid }) => pid === Number(word));
}

const waitBuiltin: ShellBuiltin = async (words) => {
  const [options, operands] = optionsOf(words, OPTIONS_OF.wait);
  const shell = currentShell();
  const named = (word: string): BackgroundJob | undefined => {
    if (!/^%|^\d+$/.test(word)) fail(`\`${word}': not a pid or valid job spec`);
    const job = jobNamed(word, shell.jobs);
    if (!job) complain(`wait: ${word} is not a child of this shell`);
    return job;
  };
  const chosen = operands.length > 0 ? operands.map(named) : listed(shell.jobs);
  const latest = shell.jobs.at(-1);
  const kept = latest?.hasEnded && !latest.isReported ? latest : undefined;
  const statuses = chosen.map(async (job) => {
    // Waiting makes a detached program keep the script alive again.
    void programs.get(job?.pid ?? 0)?.wait();
    return { job, status: (await job?.status) ?? 127 };
  });
  const ended =
    options.has("n") && chosen.length > 0 ? Promise.race(statuses).then((one) => [one]) : Promise.all(statuses);
  const interrupted = deferred<number>();
  shell.traps.interruptWait = interrupted.resolve;
  flush();
  const outcome = await asCommand(shell, () => Promise.race([ended, interrupted.promise]));
  if (typeof outcome === "number") return outcome;
  for (const { job } of outcome) if (job) job.isReported = true;
  const [last, variable] = [outcome.at(-1), options.get("p")];
  if (variable && last?.job) setVariable(variable, String(last.job.pid));
  if (operands.length > 0 || options.has("n")) return last?.status ?? 127;
  // After it has waited for all, bash no longer knows their statuses, except that of `$!` if it had ended before.
  shell.jobs.splice(0, shell.jobs.length, ...shell.jobs.filter((job) => !job.isReported || job === kept));
  return 0;
};

async function signalJob(word: string, signal: string): Promise<boolean> {
  const job = jobNamed(
    word,
    currentShell().lineage.flatMap(({ jobs }) => jobs),
  );
  const [pid, number] = [
    job?.pid ?? (/^-?\d+$/.test(word) ? Number(word) : Number.NaN),
    signal === "EXIT" ? 0 : signalNumber(signal),
  ];
  if (!isVirtualPid(pid)) return sendSignal(pid, number);
  await nextTurn();
  if (!job || job.hasEnded) return false;
  const handler = job.shell.traps.get(signal);
  if (number === 0) return true;
  if (handler) deliver(job.shell, signal, handler);
  else if (/^SIG(?:STOP|TSTP|TTIN|TTOU)$/.test(signal))
    abort("kill: a job that is more than one program cannot be paused");
  else if (signal !== "SIGINT" && !HARMLESS.includes(signal)) {
    job.shell.ending.status = 128 + number;
    job.shell.traps.interruptWait(128 + number);
    for (const running of job.shell.running) running.kill(signal as NodeJS.Signals);
  }
  return true;
}

function listSignals(): ReturnType<ShellBuiltin> {
  const cells = SIGNALS.map(([name, number]) => `${String(number).padStart(2)}) ${name}`);
  return printLines(cells.flatMap((_, index) => (index % 5 === 0 ? cells.slice(index, index + 5).join("\t") : [])));
}

async function nameSignals(words: readonly string[]): Promise<number> {
  const lines: string[] = [];
  const status = forEachOperand("kill", words, (word) => {
    const isNumber = /^\d+$/.test(word);
    const name =
      eventNamed(isNumber && Number(word) > 128 ? String(Number(word) - 128) : word) ??
      fail(`${word}: invalid signal specification`);
    lines.push(isNumber ? name.replace(/^SIG/, "") : String(name === "EXIT" ? 0 : signalNumber(name)));
  });
  return (await printLines(lines)) || status;
}

const killBuiltin: ShellBuiltin = async (words) => {
  const [first = "", second = ""] = words;
  if (/^-[lL]$/.test(first)) return words.length === 1 ? listSignals() : nameSignals(words.slice(1));
  const named = ["-s", "-n"].includes(first);
  const given = named ? second : /^-\w/.test(first) ? first.slice(1) : undefined;
  const signal = eventNamed(given ?? "TERM") ?? fail(`${given}: invalid signal specification`);
  const targets = words.slice(named ? 2 : given === undefined ? 0 : 1).filter((word) => word !== "--");
  if (targets.length === 0) fail("usage: kill [-signal] pid…", 2);
  let status = 0;
  flush();
  script.isSignallingItself = targets.includes(String(process.pid));
  for (const target of targets) {
    if (await signalJob(target, signal)) continue;
    complain(`kill: (${target}) - No such process`);
    status = 1;
  }
  // A signal to the script itself has to be heard before it goes on.
  await asCommand(currentShell(), twoTurns);
  script.isSignallingItself = false;
  return status;
};

const jobs: ShellBuiltin = async (words) => {
  const [options] = optionsOf(words, "lnprs");
  await nextTurn();
  const all = listed(currentShell().lineage.find((shell) => shell.jobs.some(({ number }) => number))?.jobs ?? []);
  const shown = options.has("s") ? [] : all.filter(({ hasEnded }) => !hasEnded);
  return printLines(shown.map(({ pid, number }) => (options.has("p") ? String(pid) : `[${number}]   Running`)));
};

const disown: ShellBuiltin = (words) => {
  const [options, operands] = optionsOf(words, "ahr");
  const own = currentShell().jobs;
  const all = options.has("a") || options.has("r") ? listed(own).map(({ pid }) => String(pid)) : ["%"];
  return forEachOperand("disown", operands.length > 0 ? operands : all, (word) => {
    (jobNamed(word, own) ?? fail(`${word}: no such job`)).isReported ||= !options.has("h");
  });
};

const ORDER = ["EXIT", ...SIGNALS.map(([name]) => name), "DEBUG", "ERR", "RETURN"];

const trap: ShellBuiltin = async (words) => {
  const [options, operands] = optionsOf(words, "lp");
  if (options.has("l")) return listSignals();
  const [action = ""] = operands;
  const lists = options.has("p") || operands.length === 0;
  const resets = /^\d+$/.test(action) || (operands.length === 1 && eventNamed(action) !== undefined);
  if (!lists && !resets && operands.length === 1) fail("usage: trap [-lp] [[action] signal_spec ...]", 2);
  const events: string[] = [];
  const status = forEachOperand("trap", operands.slice(lists || resets ? 0 : 1), (word) =>
    events.push(eventNamed(word) ?? fail(`${word}: invalid signal specification`)),
  );
  const trapTexts = currentShell().traps.texts;
  if (lists) {
    const shown = (operands.length > 0 ? events : ORDER).filter((event) => trapTexts.has(event));
    const quote = (text = ""): string =>
      text.includes("\n") ? `'${text.replaceAll("'", "'\\''")}'` : singleQuoted(text);
    return (await printLines(shown.map((event) => `trap -- ${quote(trapTexts.get(event))} ${event}`))) || status;
  }
  const handler = resets || action === "-" ? undefined : () => runText(action, "trap");
  if (handler && events.includes("DEBUG")) abort("trap: a trap on DEBUG cannot be set in a translated script");
  setTrap(events as TrapEvent[], handler, action);
  return status;
};

export const JOB_BUILTINS = { wait: waitBuiltin, kill: killBuiltin, jobs, disown, trap };

/** `wait`: for all jobs, for some by pid, or with `-n` for the next to end. */
export function wait(...words: readonly string[]): Promise<number> {
  return runBuiltin("wait", waitBuiltin, words);
}

/** `kill`. A subshell ends at its next command, and the programs that it is waiting for get the signal. */
export function kill(...words: readonly string[]): Promise<number> {
  return runBuiltin("kill", killBuiltin, words);
}
