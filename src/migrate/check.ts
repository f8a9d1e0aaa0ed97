// Runs the laws, each in a process that can harm nothing outside a scratch folder where the system can see to that.

import { mkdirSync, symlinkSync } from "node:fs";
import { dirname, join } from "node:path";
import { isatty } from "node:tty";
import { shorten } from "../base/show.js";
import { cmd } from "../builder/commands.js";
import { tempDir } from "../scripting/defer.js";
import { parallel } from "../scripting/parallel.js";
import { confirm } from "../scripting/questions.js";
import { fail } from "../scripting/script-error.js";
import { which } from "../scripting/which.js";
import { lawOf, partsToCopy } from "./laws.js";
import type { Module } from "./modules.js";
import { modulesOf } from "./modules.js";
import { reachedFrom } from "./scripts.js";
import type { Survey } from "./survey.js";
import type { Request, Verdict } from "./trial.js";

/** All is read-only, and there is no network and no other process. */
const CONFINED = [
  "bwrap",
  "--ro-bind",
  "/",
  "/",
  "--dev",
  "/dev",
  "--proc",
  "/proc",
  "--unshare-all",
  "--die-with-parent",
  "--new-session",
];

/** What a script gets of the user's variables, among which there may be tokens. */
const PASSED_ON = /^(?:PATH|PATHEXT|SystemRoot|ComSpec|LANG|LC_\w+|USER|SHELL|NODE_OPTIONS|PIPEWRIGHT_ENGINE)$/i;

/** The command that confines another to a folder. It is empty where there is none, and the user has agreed to that. */
async function confinementTo(folder: string): Promise<string[]> {
  const command = [...CONFINED, "--bind", folder, folder];
  if (which("bwrap") && (await cmd(command, "true").succeeds())) return command;
  console.error(
    "bubblewrap (bwrap) is not installed or does not work here, so the scripts cannot be confined. They run in a copy, with\n" +
      "fakes, and tools such as rm refuse paths outside it. But a redirection to an absolute path would write there.",
  );
  if (isatty(0) && !(await confirm("Run them all the same?", { default: false })))
    fail("Nothing was run.", { code: 2 });
  return [];
}

/** `worker` is the file that exports `serveLaw`. Gives the verdicts by the names of the scripts. */
export async function check(survey: Survey, hasTypes: boolean, worker: string): Promise<Map<string, Verdict>> {
  const folder = tempDir();
  const [confined, packages, only] = [await confinementTo(folder), join(folder, "node_modules"), partsToCopy(survey)];
  mkdirSync(packages);
  symlinkSync(dirname(dirname(worker)), join(packages, "pipewright"), "junction");
  const variables = Object.fromEntries(Object.entries(process.env).filter(([name]) => PASSED_ON.test(name)));
  const serving = cmd([...confined, process.execPath], "-e", "require(process.argv[1]).serveLaw()", worker)
    .cleanEnv()
    .env({ ...variables, HOME: folder, TMPDIR: folder, TEMP: folder })
    .cwd(folder);
  const verdictOn = async (modules: readonly Module[], module: Module): Promise<Verdict> => {
    const law = lawOf(survey, modules, module);
    const unsafe = reachedFrom(survey.scripts, [law.script], ({ calls }) => calls).find(
      ({ absoluteCall }) => absoluteCall,
    );
    if (unsafe?.absoluteCall) {
      const { line, text } = unsafe.absoluteCall;
      const detail = `${unsafe.name}:${line} runs a program by its absolute path: ${shorten(text.split("\n", 1)[0] as string, 60)}`;
      return { kind: "not tried", detail, shell: law.shell, fakes: law.fakes };
    }
    const files = Object.fromEntries(
      modules.filter(({ role }) => role !== "copied").map(({ name, code }) => [name, code]),
    );
    const request: Request = { law, root: survey.repository.root, only, files, packages };
    return serving.input(JSON.stringify(request)).json<Verdict>();
  };
  const [verdicts, heldBack, tried] = [new Map<string, Verdict>(), new Set<string>(), new Map<string, string>()];
  // A module that differs is called by no other, so those that would have called it are written and tried again.
  for (;;) {
    const modules = modulesOf(survey, hasTypes, heldBack);
    const codeOf = ({ script }: Module): string =>
      modules
        .flatMap((each) => (reachedFrom(survey.scripts, [script.name]).includes(each.script) ? each.code : []))
        .join();
    const due = modules.filter(
      (each) => each.role === "script" && each.holes.length === 0 && tried.get(each.name) !== codeOf(each),
    );
    if (due.length === 0) return verdicts;
    const byName = new Map(due.map((module) => [module.script.name, module]));
    const tryOne = async (name: string): Promise<unknown> =>
      verdicts.set(name, await verdictOn(modules, byName.get(name) as Module));
    await parallel([...byName.keys()], tryOne, { progress: true });
    for (const each of due) tried.set(each.name, codeOf(each));
    const differs = (name: string): boolean => verdicts.get(name)?.kind === "differs";
    for (const { name, calls } of survey.scripts)
      if (differs(name) && calls.every((callee) => !differs(callee) || heldBack.has(callee))) heldBack.add(name);
  }
}
