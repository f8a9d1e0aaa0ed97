// The pieces of shell text that package.json files, workflows and hooks hold.

import { posix } from "node:path";
import { isMap, isScalar, isSeq, parseDocument } from "yaml";
import type { Repository } from "./repository.js";
import { isHook } from "./scripts.js";

export interface Snippet {
  readonly file: string;
  /** Where it stands in the file, with its quotes and its indentation. */
  readonly range: readonly [start: number, end: number];
  readonly text: string;
  /** The folder that it runs in, if that is known. */
  readonly folder: string | undefined;
  /** Why Node or the dependencies are not sure to be there when it runs. */
  readonly early?: "install hook" | "no Node" | "no dependencies" | "early job" | undefined;
}

type Node = ReturnType<typeof parseDocument>["contents"];

const INSTALL_HOOK = /^(?:(?:pre|post)?(?:install|prepare)|pnpm:devPreinstall)$/;
const INSTALLS =
  /\b(?:npm (?:ci|i|install|clean-install|cit)|pnpm (?:i|install)|bun (?:i|install)|yarn(?: install| workspaces focus| --| *$| *&&))(?![\w:]| .*(?:-g|--global)\b)/m;
const SETS_UP_NODE = /setup-node|volta|mise-action|asdf|\bnvm\b|\bfnm\b|\bnode:|\bnode-version/;

const at = (node: unknown, ...path: string[]): unknown => (isMap(node) ? node.getIn(path, true) : undefined);
const textOf = (node: unknown): string | undefined =>
  isScalar(node) && typeof node.value === "string" ? node.value : undefined;

/** JSON is YAML too, and this parser tells where each value stands. */
function parsed(text: string): Node {
  const document = parseDocument(text.replace(/^\ufeff/, " "), { uniqueKeys: false });
  return document.errors.length > 0 ? null : document.contents;
}

function snippetOf(file: string, node: unknown, folder: string | undefined, early: Snippet["early"]): Snippet[] {
  const [text, range] = [textOf(node), isScalar(node) ? node.range : undefined];
  return text !== undefined && range ? [{ file, range: [range[0], range[1]], text, folder, early }] : [];
}

/** The scripts of package.json that some shell text runs, each with its place in that text. */
const runsIn = (text: string): RegExpExecArray[] => [
  ...text.matchAll(/\b(?:npm|yarn|pnpm|bun)(?: -\S+| run(?:-script)?)* ([\w:.-]+)/g),
];

/** `steps` are those of the workflows. */
function inManifest(file: string, text: string, steps: readonly Snippet[]): Snippet[] {
  const scripts = at(parsed(text.replaceAll("\t", " ")), "scripts");
  const entries = new Map((isMap(scripts) ? scripts.items : []).map(({ key, value }) => [textOf(key) ?? "", value]));
  const folder = posix.dirname(file);
  const byJobs = steps
    .filter((step) => step.early && posix.join(step.folder ?? folder, ".").replace(/\/$/, "") === folder)
    .flatMap((step) => runsIn(step.text).flatMap(({ 1: name = "", index }) => (hasInstalled(step, index) ? [] : name)));
  const early = new Map<string, Snippet["early"]>([
    ...byJobs.map((name) => [name, "early job"] as const),
    ...[...entries.keys()].filter((name) => INSTALL_HOOK.test(name)).map((name) => [name, "install hook"] as const),
  ]);
  for (const [name, why] of early) {
    const others = runsIn(textOf(entries.get(name)) ?? "").map(([, other = ""]) => other);
    for (const each of [...others, `pre${name}`, `post${name}`])
      if (entries.has(each) && !early.has(each)) early.set(each, why);
  }
  return [...entries].flatMap(([name, node]) => snippetOf(file, node, folder, early.get(name)));
}

function inWorkflow(repository: Repository, file: string, text: string): Snippet[] {
  const workflow = parsed(text);
  const jobs = at(workflow, "jobs");
  return (isMap(jobs) ? jobs.items : []).flatMap(({ value: job }) => {
    const steps = at(job, "steps");
    let done = String(at(job, "container") ?? "");
    return (isSeq(steps) ? steps.items : []).flatMap((step) => {
      const folders = [
        at(step, "working-directory"),
        ...[job, workflow].map((each) => at(each, "defaults", "run", "working-directory")),
      ];
      const folder = textOf(folders.find(Boolean)) ?? ".";
      const [run, uses = ""] = [at(step, "run"), textOf(at(step, "uses"))];
      const early = !SETS_UP_NODE.test(done)
        ? "no Node"
        : INSTALLS.test(done) || /npm-install|run_install/.test(done)
          ? undefined
          : "no dependencies";
      const action = uses.startsWith("./")
        ? ["yml", "yaml"].map((ending) => repository.read(`${uses}/action.${ending}`))
        : [];
      done += `\n${[textOf(run), uses, at(step, "with"), ...action].join("\n")}`;
      return snippetOf(file, run, folder.includes("$") ? undefined : folder, early);
    });
  });
}

/** Whether a snippet has installed the dependencies by itself, before this place in it. */
export const hasInstalled = ({ text }: Snippet, position: number): boolean => INSTALLS.test(text.slice(0, position));

export function findSnippets(repository: Repository): Snippet[] {
  const inFiles = (isOne: (file: string) => boolean, find: (file: string, text: string) => Snippet[]): Snippet[] =>
    repository.files.filter(isOne).flatMap((file) => find(file, repository.read(file) ?? ""));
  const steps = inFiles(
    (file) => /^\.github\/workflows\/[^/]+\.ya?ml$/.test(file),
    (file, text) => inWorkflow(repository, file, text),
  );
  return [
    ...inFiles(
      (file) => posix.basename(file) === "package.json" && !file.includes("node_modules/"),
      (file, text) => inManifest(file, text, steps),
    ),
    ...steps,
    ...inFiles(isHook, (file, text) => [{ file, range: [0, text.length], text, folder: posix.join(file, "../..") }]),
  ];
}
