// The pieces of shell text that package.json files, workflows and hooks hold.

import { posix } from "node:path";
import { isMap, isScalar, isSeq, parseDocument } from "yaml";
import { lastChangeIn } from "./installs.js";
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
  readonly early?: "install hook" | "production" | "no Node" | "old Node" | "no dependencies" | "early job" | undefined;
}

type Node = ReturnType<typeof parseDocument>["contents"];

const INSTALL_HOOK = /^(?:(?:pre|post)?(?:install|prepare)|pnpm:devPreinstall)$/;
const IN_PRODUCTION = /^(?:start|restart|stop)$/;
const DEPLOYMENT = /(?:^|[/.])(?:Dockerfile|Containerfile|Procfile)(?:$|\.)/i;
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

/** `steps` are those of the workflows, and `deployments` is the text of the files that build or start a server. */
function inManifest(file: string, text: string, steps: readonly Snippet[], deployments: string): Snippet[] {
  const manifest = parsed(text.replaceAll("\t", " "));
  const scripts = at(manifest, "scripts");
  const entries = new Map((isMap(scripts) ? scripts.items : []).map(({ key, value }) => [textOf(key) ?? "", value]));
  const folder = posix.dirname(file);
  const byJobs = steps
    .filter((step) => posix.join(step.folder ?? folder, ".").replace(/\/$/, "") === folder)
    .flatMap((step) => runsIn(step.text).flatMap(({ 1: name = "", index }) => (earlyAt(step, index) ? name : [])));
  // Such a file may install everything to build, and less to run.
  const isPruned =
    !/\b(?:npm|yarn|pnpm|bun) (?:ci|i)/.test(deployments) ||
    /--(?:omit|prod|only)|NODE_ENV.production/.test(deployments);
  const deployed = runsIn(isPruned ? deployments.replace(/"\s*,\s*"/g, " ") : "").map(([, name = ""]) => name);
  const inProduction = at(manifest, "dependencies", "pipewright")
    ? []
    : [...entries.keys()].filter((name) => IN_PRODUCTION.test(name) || deployed.includes(name));
  const early = new Map<string, Snippet["early"]>([
    ...inProduction.map((name) => [name, "production"] as const),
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

function inWorkflow(repository: Repository, file: string, text: string, oldestNode: number): Snippet[] {
  const workflow = parsed(text);
  const jobs = at(workflow, "jobs");
  return (isMap(jobs) ? jobs.items : []).flatMap(({ value: job }) => {
    const steps = at(job, "steps");
    let done = String(at(job, "container") ?? "");
    let [hasPackages, hasOldNode] = [false, false];
    return (isSeq(steps) ? steps.items : []).flatMap((step) => {
      const folders = [
        at(step, "working-directory"),
        ...[job, workflow].map((each) => at(each, "defaults", "run", "working-directory")),
      ];
      const folder = textOf(folders.find(Boolean)) ?? ".";
      const [run, uses = ""] = [at(step, "run"), textOf(at(step, "uses"))];
      const early = !SETS_UP_NODE.test(done)
        ? "no Node"
        : hasOldNode
          ? "old Node"
          : hasPackages
            ? undefined
            : "no dependencies";
      const action = uses.startsWith("./")
        ? ["yml", "yaml"].map((ending) => repository.read(`${uses}/action.${ending}`))
        : [];
      const does = [textOf(run), uses, at(step, "with"), ...action].join("\n");
      done += `\n${does}`;
      const change = /npm-install|run_install/.test(does) ? "installed" : lastChangeIn(does);
      // An install is commonly skipped when a cache has had the packages.
      const isSure = /^$|cache/.test(String(at(step, "if") ?? ""));
      if (change && /^\.\/?$/.test(folder)) hasPackages = change === "installed" && (isSure || hasPackages);
      const version = String(at(step, "with", "node-version") ?? "");
      const versions = String(at(job, "strategy", "matrix", /matrix\.([\w-]+)/.exec(version)?.[1] ?? "") ?? version);
      if (version) hasOldNode = (versions.match(/(?<![\d.])\d+/g) ?? []).some((major) => Number(major) < oldestNode);
      return snippetOf(file, run, folder.includes("$") ? undefined : folder, early);
    });
  });
}

/** A snippet's `early` at a place in it, by which it may have installed or removed the dependencies itself. */
export function earlyAt({ text, early }: Snippet, position: number): Snippet["early"] {
  const change = lastChangeIn(text.slice(0, position));
  if (change === "installed" && (early === "no dependencies" || early === "early job")) return undefined;
  return early ?? (change === "removed" ? "no dependencies" : undefined);
}

export function findSnippets(repository: Repository, hasTypes: boolean): Snippet[] {
  const inFiles = (isOne: (file: string) => boolean, find: (file: string, text: string) => Snippet[]): Snippet[] =>
    repository.files.filter(isOne).flatMap((file) => find(file, repository.read(file) ?? ""));
  const steps = inFiles(
    (file) => /^\.github\/workflows\/[^/]+\.ya?ml$/.test(file),
    (file, text) => inWorkflow(repository, file, text, hasTypes ? 22 : 20),
  );
  const deployments = repository.files
    .flatMap((file) => (DEPLOYMENT.test(file) ? repository.read(file) : []))
    .join("\n");
  return [
    ...inFiles(
      (file) => posix.basename(file) === "package.json" && !file.includes("node_modules/"),
      (file, text) => inManifest(file, text, steps, deployments),
    ),
    ...steps,
    ...inFiles(isHook, (file, text) => [{ file, range: [0, text.length], text, folder: posix.join(file, "../..") }]),
  ];
}
