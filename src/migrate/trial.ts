// Tries one law. This runs in a process of its own, which can be confined.

import { posix } from "node:path";
import { shorten } from "../base/show.js";
import type { Pipeline } from "../builder/pipeline.js";
import { sh } from "../builder/template.js";
import { which } from "../scripting/which.js";
import { isEveryday } from "../testing/everyday-tools.js";
import type { Call, Fake } from "../testing/fake.js";
import type { Files } from "../testing/law-options.js";
import { describeDifference } from "../testing/law-report.js";
import { settingOf } from "../testing/law-setting.js";
import { differingPaths } from "../testing/scratch-folder.js";
import type { Observation, Setting, Trial } from "../testing/trial.js";
import { runTrial } from "../testing/trial.js";
import type { Input, Law } from "./laws.js";

export interface Request {
  readonly law: Law;
  readonly root: string;
  readonly only: readonly string[];
  /** The modules, by their names. */
  readonly files: Files;
  /** A node_modules folder that has this package. */
  readonly packages: string;
}

export interface Verdict {
  readonly kind: "agrees" | "differs" | "not exercised" | "not tried";
  readonly detail: string;
  /** What the script was run with. */
  readonly shell: readonly string[];
  readonly input?: Input | undefined;
  /** Those of the law, and the others that the script has turned out to start. */
  readonly fakes: readonly string[];
  /** The run in which no call was made to fail. */
  readonly usual?: { readonly calls: number; readonly isFailure: boolean };
}

const answer: Fake = ({ args, env }) => ({ stdout: `${args.includes("--show-toplevel") ? env.HOME : "fake"}\n` });
const date: Fake = () => ({ stdout: "20000101\n" });

function settingFor(
  { law, root, only, packages }: Request,
  fakes: readonly string[],
  onCall: (call: Call) => void,
): Setting {
  const [{ args, env }] = law.inputs as [Input];
  const side = (program: readonly string[], file: string): Pipeline[] => [
    sh`${program} ~/${file} ${args} | sed -E ${law.renaming}`.env(env).cwd(law.folder),
  ];
  const options = {
    project: { dir: root, only },
    fakes: Object.fromEntries(fakes.map((name) => [name, name === "date" ? date : answer])),
    noStdin: law.sparesStdin ? fakes.map((name) => posix.basename(name)) : [],
    allow: (call: Call) => onCall(call) ?? call.argv[0] === "kill",
    ignore: "$*PID",
    failures: true,
    exitCodes: true,
    order: law.keepsOrder,
  };
  const setting = settingOf(
    "migrate",
    [side(law.shell, law.script), side([process.execPath, "--"], law.module)],
    options,
    true,
  );
  return { ...setting, project: setting.project && { ...setting.project, packages } };
}

function lastWords({ result }: Observation): string {
  const said = [result?.stages[0]?.stderr, result?.stdout].map((text) => text?.trim().split("\n") ?? [""]);
  const line = said.flat().find((each) => /usage/i.test(each)) ?? (said[0]?.at(-1) || said[1]?.at(-1));
  return line ? `: ${shorten(line.replace(/\/\S*pipewright-law-\w+\/home\//g, "").trim(), 90)}` : "";
}

/** Why a run in which the sides agree shows nothing, if it does not. */
function idleness(seen: Observation, fakes: readonly string[], hasChanged: boolean): string | undefined {
  const { result, calls } = seen;
  const after = calls.length === 0 ? "" : ` after ${calls.length} call${calls.length === 1 ? "" : "s"}`;
  const called = new Set(calls.map(({ call }) => call.argv[0]));
  if (!result?.ok)
    return calls.length > 0 && fakes.every((name) => called.has(posix.basename(name)))
      ? undefined
      : `it ends with ${result?.exitCode}${after}${lastWords(seen)}`;
  const onlyPrints = fakes.length === 0 && result.stdout !== "" && !/usage/i.test(result.output);
  return calls.length > 0 || hasChanged || onlyPrints
    ? undefined
    : `it calls nothing and changes no file${lastWords(seen)}`;
}

/**
 * Both sides are started by an absolute path here, and a module always knows only that one. For a file's name that is as
 * good as a relative one. After other text it may not be: to git, `:!/a` is not the file /a.
 */
function wordWithPathInside({ calls }: Observation): string | undefined {
  const words = calls.flatMap(({ call: { argv, env } }) =>
    argv.slice(1).map((each) => each.replaceAll(`${env.HOME}/`, "~/")),
  );
  return words.find((each) => /^[^\s=]*[^\w\s=:,@/'"]~\//.test(each));
}

function judge(trial: Trial, fakes: readonly string[], hasChanged: boolean): Pick<Verdict, "kind" | "detail"> {
  const [one, other] = trial.seen;
  const isEndless = trial.seen.every(({ result }) => result?.stoppedBy === "timeout");
  const refusal = one.refusal && other.refusal && one.refusal.replace(/\. [A-Z].*/, "");
  if (isEndless || refusal)
    return {
      kind: "not exercised",
      detail: `${trial.target ? "when a call fails, " : ""}${refusal || "it runs until it is stopped"}`,
    };
  const word = wordWithPathInside(one);
  if (word)
    return { kind: "differs", detail: `the module's own path is absolute, which may change the meaning of ${word}` };
  if (!trial.agrees) return { kind: "differs", detail: describeDifference(trial, ["the script", "the module"]) };
  const [idle, count] = [idleness(one, fakes, hasChanged), one.calls.length];
  if (idle) return { kind: "not exercised", detail: idle };
  return {
    kind: "agrees",
    detail: count === 0 ? "in its output and files" : `in ${count} call${count === 1 ? "" : "s"}`,
  };
}

async function verdictOn(request: Request, setting: Setting, trial: Trial, fakes: readonly string[]): Promise<Verdict> {
  const { law, files } = request;
  const [one] = trial.seen;
  const untouched = await runTrial({ ...setting, sides: [[], []], triesFailures: false }, ["", files]);
  const judged = judge(trial, fakes, differingPaths(one.tree, untouched.seen[0].tree).length > 0);
  const verdict = {
    ...judged,
    shell: law.shell,
    input: law.inputs[0],
    fakes,
    usual: { calls: one.calls.length, isFailure: !one.result?.ok },
  };
  if (verdict.kind !== "differs") return verdict;
  // dash ends with 2 at its own errors, and at what only bash knows. Such a script is meant for a system whose sh is bash.
  if (law.shell[0] === "sh" && one.result?.exitCode === 2 && which("bash"))
    return tryInput({ ...request, law: { ...law, fakes, shell: ["bash", "--posix", ...law.shell.slice(1)] } });
  const twice = await runTrial({ ...setting, sides: [setting.sides[0], setting.sides[0]], triesFailures: false }, [
    "",
    files,
  ]);
  const detail = `no two of its runs are alike: ${describeDifference(twice, ["one", "the other"])}`;
  return twice.agrees || twice.timedOut || twice.seen[0].refusal
    ? verdict
    : { ...verdict, kind: "not exercised", detail };
}

/** Tries the first input of a law. */
async function tryInput(request: Request): Promise<Verdict> {
  const fakes = new Set(request.law.fakes);
  for (;;) {
    const known = [...fakes].sort();
    // A program that was started by a computed name is refused once, and faked from then on.
    const note = ({ argv: [name = ""] }: Call): void => {
      if (name !== "kill" && !name.includes("/") && (name === "node" || !isEveryday(name))) fakes.add(name);
    };
    const setting = settingFor(request, known, note);
    try {
      const trial = await runTrial(setting, ["", request.files]);
      if (fakes.size === known.length) return await verdictOn(request, setting, trial, known);
    } finally {
      setting.shadows.remove();
    }
  }
}

export async function tryLaw(request: Request): Promise<Verdict> {
  const { law } = request;
  const first = await tryInput(request);
  for (const input of first.kind === "not exercised" ? law.inputs.slice(1) : []) {
    const verdict = await tryInput({ ...request, law: { ...law, inputs: [input] } });
    const given = input.args.length > 0 ? "arguments" : "variables";
    if (verdict.kind !== "not exercised") return { ...verdict, detail: `${verdict.detail}, with made-up ${given}` };
  }
  return first;
}
