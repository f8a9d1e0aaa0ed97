// What the command says.

import { existsSync } from "node:fs";
import { posix } from "node:path";
import { printable } from "../base/printable.js";
import { quote } from "../base/quote.js";
import { hasBuiltin } from "../plan/builtin-names.js";
import type { Module } from "./modules.js";
import type { Plan } from "./plan.js";
import type { Repository } from "./repository.js";
import { isHook, usersOf } from "./scripts.js";
import { describeEarly } from "./survey.js";
import type { Written } from "./write.js";

const counted = (count: number, noun: string): string => `${count} ${noun}${count === 1 ? "" : "s"}`;
const unique = (items: readonly string[]): string[] => [...new Set(items)];
const section = (title: string, lines: readonly string[]): string[] =>
  lines.length > 0 ? ["", title, ...lines.map((line) => `  ${line}`)] : [];

/** The first few, and how many more there are. */
const some = (items: readonly string[], most: number): string =>
  items.length > most + 1 ? `${items.slice(0, most).join(", ")} +${items.length - most}` : items.join(", ");

function table(rows: readonly (readonly string[])[]): string[] {
  const widthOf = (column: number): number => Math.max(...rows.map((row) => row[column]?.length ?? 0));
  return rows.map((row) =>
    row
      .map((cell, column) => cell.padEnd(widthOf(column)))
      .join("  ")
      .trimEnd(),
  );
}

function rowOf({ survey }: Plan, { script: { name }, role, style, holes, programs, assumptions }: Module): string[] {
  const users = usersOf(survey.scripts, name);
  const callers = [
    ...survey.callers.filter(({ script }) => script === name).map(({ file }) => file),
    ...users.map((each) => each.name),
  ];
  const kind = { script: style, shared: "library", copied: "copied in" }[role];
  return [
    name,
    holes.length > 0 ? counted(holes.length, "hole") : kind,
    some(
      unique([...(isHook(name) ? ["git"] : []), ...callers]).map((file) => posix.basename(file)),
      2,
    ),
    role === "script"
      ? some(
          programs.filter((program) => !hasBuiltin(program)).map((program) => posix.basename(program)),
          4,
        )
      : "",
    role === "script" ? assumptions.map((each) => each.name).join(", ") : "",
  ];
}

/** Each reason once, with its places. After a check, those on the form of a module are left out. */
function findingsOf({ modules, verdicts }: Plan): string[] {
  const findings = modules.flatMap(({ script, role, holes, notes }) =>
    (role === "copied" ? [] : [...holes, ...notes]).map(({ line, reason }) => ({
      place: `${script.name}:${line}`,
      reason,
    })),
  );
  const reasons = unique(findings.map(({ reason }) => reason)).filter(
    (each) => !verdicts || !/faithful style|copied into/.test(each),
  );
  return reasons.map((reason) => {
    const places = unique(findings.filter((each) => each.reason === reason).map(({ place }) => place));
    const short = reason.replace(
      "The module is in the faithful style, since the idiomatic one has",
      "Faithful, as the idiomatic style has",
    );
    return `${places.join(", ")}: ${short}`;
  });
}

function leftOf({ survey, left, modules }: Plan): string[] {
  const early = survey.callers.filter(
    ({ script, early }) => early && modules.some((each) => each.script.name === script),
  );
  const others = left.filter(({ file, line }) => !early.some((each) => each.file === file && each.line === line));
  return [
    ...early.map((caller) => `${caller.script}: ${describeEarly(caller)}`),
    ...unique(others.map(({ script }) => script)).map(
      (name) =>
        `${name}: ${unique(others.filter(({ script }) => script === name).map(({ file, line }) => `${file}:${line}`)).join(", ")}`,
    ),
  ];
}

function installCommand(repository: Repository, name: string): string {
  const has = (name: string): boolean => existsSync(repository.at(name));
  const manager = has("pnpm-lock.yaml")
    ? `pnpm add${has("pnpm-workspace.yaml") ? " -w" : ""}`
    : has("yarn.lock")
      ? "yarn add"
      : has("bun.lock")
        ? "bun add"
        : "npm install";
  return `${manager} -D ${name}`;
}

function endingOf(plan: Plan, { modules, callers, testFile }: Written): string[] {
  const { repository } = plan.survey;
  const manifest = repository.read("package.json") ?? "";
  const lacks = (name: string): boolean => !new RegExp(`"${name}"\\s*:`).test(manifest);
  const hooks = plan.modules.filter(
    ({ script }) => isHook(script.name) && plan.verdicts?.get(script.name)?.kind === "agrees",
  );
  const made = [...(modules.length > 0 ? [counted(modules.length, "module")] : []), ...(testFile ? [testFile] : [])];
  const done = [
    ...(made.length > 0 ? [`Wrote ${made.join(" and ")}.`] : []),
    ...(callers.length > 0 ? [`Changed ${callers.join(", ")}.`] : []),
  ];
  const tests = testFile ?? (existsSync(repository.at("migration.test.mjs")) ? "migration.test.mjs" : undefined);
  const steps = [
    ...(lacks("fast-check") ? [installCommand(repository, "fast-check")] : []),
    ...(tests ? [`node --test ${tests}`] : []),
  ];
  const isElsewhere = repository.root !== process.cwd();
  return [
    "",
    done.join(" ") || "Nothing has changed.",
    ...(modules.some((name) => name.endsWith("ts")) ? ["Whoever runs the modules needs Node 22.18 or later."] : []),
    ...(plan.deletable.length > 0
      ? [`Once the tests pass, these can be deleted: ${plan.deletable.map(quote).join(" ")}`]
      : []),
    ...(plan.uncalled.length > 0
      ? [
          `These have no caller here, or serve one that has none. Delete them only once people and tools run the modules: ${plan.uncalled.map(quote).join(" ")}`,
        ]
      : []),
    ...hooks.map(
      ({ script, name }) => `${script.name} has to stay, but all it needs to hold then is: node -- ${name} "$@"`,
    ),
    ...(lacks("pipewright")
      ? ["package.json lacks pipewright. Install its tarball, since it is not on the registry."]
      : []),
    ...(steps.length > 0 ? [`Next${isElsewhere ? `, in ${repository.root}` : ""}: ${steps.join(" && ")}`] : []),
  ];
}

/** `command` is the one that was run, without `--check` and `--write`. */
export function reportOf(plan: Plan, command: string, written?: Written): string {
  const { survey, modules, verdicts } = plan;
  const isInScope = (name: string): boolean => name.startsWith(survey.repository.scope);
  const staying = survey.scripts.filter(({ name }) => isInScope(name) && survey.staying.has(name));
  const count = survey.scripts.filter(({ name }) => isInScope(name)).length;
  const foreign = survey.foreign.filter(isInScope);
  const leftOut = foreign.length > 0 ? ` Left out as vendored or generated: ${some(foreign, 3)}.` : "";
  const results = modules.flatMap(({ script: { name } }) => {
    const verdict = verdicts?.get(name);
    return verdict ? [[name, verdict.kind, verdict.detail]] : [];
  });
  const next =
    modules.length === 0
      ? []
      : written
        ? endingOf(plan, written)
        : ["", `Next: ${command} ${verdicts ? "--write" : "--check"}`];
  const lines = [
    `${counted(count, "shell script")}, of which ${count - staying.length} can move.${leftOut}`,
    ...(verdicts || modules.length === 0
      ? []
      : [
          "",
          ...table([
            ["Script", "Module", "Called by", "Needs", "Assumes"],
            ...modules.map((each) => rowOf(plan, each)),
          ]),
        ]),
    ...section("Checked beside bash, with each call failing in turn:", table(results)),
    ...section(
      "These have to stay bash:",
      staying.map(({ name }) => `${name}: ${survey.staying.get(name)}.`),
    ),
    ...section("Holes and notes:", findingsOf(plan)),
    ...section("These name a script, and are left as they are:", leftOf(plan)),
    ...next,
  ];
  return lines.map(printable).join("\n");
}
