// Puts a plan on the disk, whole or not at all.

import { existsSync, lstatSync, rmSync, writeFileSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { messageOf } from "../base/show.js";
import { pointedAt } from "./callers.js";
import { lawOf, partsToCopy } from "./laws.js";
import type { Module } from "./modules.js";
import type { Plan } from "./plan.js";
import type { Repository } from "./repository.js";
import { testFileOf } from "./test-file.js";

export interface Written {
  readonly modules: readonly string[];
  readonly callers: readonly string[];
  readonly testFile: string | undefined;
}

interface Change {
  readonly name: string;
  readonly text: string;
  /** There is none for a new file. */
  readonly before?: string;
}

const filesOf = ({ changed }: Plan): string[] => [...new Set(changed.map(({ file }) => file))];

/** The texts of the files that a plan would change. Git has to have them, so that the change can be reviewed and undone. */
export async function committedTexts(plan: Plan): Promise<Map<string, string>> {
  const { repository } = plan.survey;
  const dirty = await repository.uncommitted(filesOf(plan));
  if (dirty.length > 0)
    throw new Error(
      `${dirty.join(", ")} would be changed, but ${dirty.length > 1 ? "have" : "has"} uncommitted changes. Commit or stash those first. Nothing was written.`,
    );
  return new Map(filesOf(plan).map((name) => [name, repository.read(name) as string]));
}

/** It does not wait, so no signal is acted on halfway. */
function apply(repository: Repository, changes: readonly Change[]): void {
  const begun: Change[] = [];
  try {
    for (const change of changes) {
      const { name, text, before } = change;
      if (before === undefined && lstatSync(repository.at(name), { throwIfNoEntry: false }))
        throw new Error(`${name} is in the way`);
      if (before !== undefined && repository.read(name) !== before) throw new Error(`${name} has changed meanwhile`);
      begun.push(change);
      writeFileSync(repository.at(name), text, {
        flag: before === undefined ? "wx" : "w",
        mode: text.startsWith("#!") ? 0o777 : 0o666,
      });
    }
  } catch (error) {
    for (const { name, before } of begun)
      orElse(undefined, () =>
        before === undefined ? rmSync(repository.at(name)) : writeFileSync(repository.at(name), before),
      );
    throw new Error(`${messageOf(error)}. Nothing was written.`);
  }
}

function freeTestName(repository: Repository, count = 1): string {
  const name = `migration${count > 1 ? `-${count}` : ""}.test.mjs`;
  return existsSync(repository.at(name)) ? freeTestName(repository, count + 1) : name;
}

export function write(plan: Plan, texts: ReadonlyMap<string, string>): Written {
  const { survey, modules, verdicts, changed } = plan;
  const moduleOf = (script: string): string => (modules.find((each) => each.script.name === script) as Module).name;
  const fresh = modules.filter(({ exists, role }) => !exists && role !== "copied");
  const laws = fresh.flatMap((module) => {
    const verdict = verdicts?.get(module.script.name);
    return verdict ? [[lawOf(survey, modules, module), verdict] as const] : [];
  });
  const testFile = laws.length > 0 ? freeTestName(survey.repository) : undefined;
  apply(survey.repository, [
    ...fresh.map(({ name, code }) => ({ name, text: code })),
    ...(testFile ? [{ name: testFile, text: testFileOf(testFile, partsToCopy(survey), laws) }] : []),
    ...filesOf(plan).map((name) => {
      const before = texts.get(name) as string;
      return {
        name,
        before,
        text: pointedAt(
          before,
          changed.filter(({ file }) => file === name),
          moduleOf,
        ),
      };
    }),
  ]);
  return { modules: fresh.map(({ name }) => name), callers: filesOf(plan), testFile };
}
