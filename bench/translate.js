// node bench/translate.js [--idiomatic] [--details] [--keep folder] <checkout>…
// Translates and compiles the shell scripts and workflow steps of other projects. None of them is run.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { basename, join } from "node:path";
import { parseArgs } from "node:util";
import { parse } from "yaml";
import { translate } from "../dist/translate.js";
import { complaintsAbout } from "../test/support/compile.js";
import { median } from "./harness.js";

const SKIPPED = [".git", "node_modules", "vendor", "deps", "third_party"];

function* filesIn(folder) {
  for (const entry of readdirSync(folder, { withFileTypes: true })) {
    if (entry.isDirectory() && !SKIPPED.includes(entry.name)) yield* filesIn(join(folder, entry.name));
    else if (entry.isFile()) yield join(folder, entry.name);
  }
}

/** The steps that bash runs, with a word in the place of each expression that the CI system fills in. */
function stepsOf(file) {
  const workflow = parse(readFileSync(file, "utf8"));
  return Object.values(workflow?.jobs ?? {}).flatMap((job) => {
    const usual =
      job.defaults?.run?.shell ??
      workflow.defaults?.run?.shell ??
      (/windows/.test(JSON.stringify(job["runs-on"] ?? "")) ? "pwsh" : "bash");
    const steps = (job.steps ?? []).filter(
      ({ run, shell = usual }) => typeof run === "string" && /^(?:ba)?sh\b/.test(shell),
    );
    return steps.map(({ run }) => ({
      kind: "step",
      name: file,
      text: `#!/bin/bash -e\n${run.replace(/\$\{\{.*?\}\}/gs, "value")}`,
    }));
  });
}

function inputsOf(checkout) {
  const inputs = [...filesIn(checkout)].flatMap((file) => {
    if (/\.github\/workflows\/.*\.ya?ml$/.test(file)) return stepsOf(file);
    const isScript =
      /\.(?:ba)?sh$/.test(file) ||
      (!basename(file).includes(".") && /^#!.*\b(?:ba)?sh\b/.test(readFileSync(file, "latin1")));
    return isScript ? { kind: "script", name: file, file, text: readFileSync(file, "utf8") } : [];
  });
  return [...new Map(inputs.map((input) => [input.text, input])).values()];
}

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { idiomatic: { type: "boolean" }, details: { type: "boolean" }, keep: { type: "string" } },
});
const lineCount = (text) => text.trimEnd().split("\n").length;
const all = [];
for (const checkout of positionals) {
  for (const input of inputsOf(checkout)) {
    const failed = (error) => ({
      code: "",
      notes: [],
      holes: [{ line: error.line, text: "", reason: `${error.name}: ${error.message}` }],
    });
    all.push({
      ...input,
      project: basename(checkout),
      ...(await translate(input.text, { file: input.file, style: values.idiomatic ? "idiomatic" : "faithful" }).catch(
        failed,
      )),
    });
  }
}
const whole = all.filter(({ holes }) => holes.length === 0);
const complaints = complaintsAbout(whole.map(({ code }) => code));

const helpersIn = (code) => /import \{([^}]*)\} from "pipewright\/runtime"/.exec(code)?.[1].split(",").length ?? 0;

function summary(items) {
  const cells = ["script", "step"].flatMap((kind) => {
    const [own, clean] = [items, items.filter(({ holes }) => holes.length === 0)].map((list) =>
      list.filter((item) => item.kind === kind),
    );
    const growth = median(clean.map(({ code, text }) => lineCount(code) / lineCount(text))) ?? 0;
    const plain = own.filter(({ style, code }) => style === "idiomatic" && helpersIn(code) <= 3);
    if (values.idiomatic)
      return [
        [`${kind}s`, own.length],
        [`${kind}s without a hole`, clean.length],
        [`idiomatic ${kind}s`, plain.length],
      ];
    return [
      [
        `${kind}s without a hole`,
        `${clean.length} of ${own.length} (${Math.round((100 * clean.length) / (own.length || 1))}%)`,
      ],
      [`${kind} lines`, `×${growth.toFixed(2)}`],
    ];
  });
  return Object.fromEntries(cells);
}

const projects = positionals.map((path) => basename(path));
console.table(
  Object.fromEntries([
    ...projects.map((name) => [name, summary(all.filter(({ project }) => project === name))]),
    ["all", summary(all)],
  ]),
);
console.log(`${complaints.filter((list) => list.length === 0).length} of the ${whole.length} without a hole compile.`);

if (values.details) {
  for (const [index, list] of complaints.entries())
    for (const complaint of list.slice(0, 2)) console.log(`${whole[index].name}: ${complaint}`);
  const reasons = new Map();
  for (const { holes, notes } of all) {
    const obstacles = notes.filter(({ reason }) => reason.includes("in the faithful style"));
    for (const [reason, text] of new Map(
      [...holes, ...obstacles].map((hole) => [hole.reason.split(/\. /)[0], hole.text]),
    ))
      reasons.set(reason, [...(reasons.get(reason) ?? []), text]);
  }
  for (const [reason, texts] of [...reasons].sort((a, b) => b[1].length - a[1].length)) {
    console.log(
      texts.length,
      reason,
      [...new Set(texts)]
        .slice(0, 6)
        .map((text) => `\n     ${text.split("\n")[0].slice(0, 130)}`)
        .join(""),
    );
  }
}
if (values.keep) {
  mkdirSync(values.keep, { recursive: true });
  for (const [index, { name, code }] of all.entries())
    writeFileSync(join(values.keep, `${index}-${basename(name)}.ts`), code);
}
