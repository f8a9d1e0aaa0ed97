// Which scripts of which package.json a package manager's command runs.
import { readdirSync } from "node:fs";
import { join, resolve } from "node:path";
import { parseArgs } from "node:util";
import { orElse } from "../../base/errors.js";
import { folderWith, isFile, manifestOf } from "../../base/find-file.js";

export interface ShellText {
  readonly text: string;
  readonly directory: string;
  /** The script or the package.json that holds it. */
  readonly file?: string;
}

const VALUE = { type: "string", multiple: true } as const;
const FLAG = { type: "boolean" } as const;

/** A workspace has its members within a few levels, as in packages/tools/a. */
const DEEPEST_MEMBER = 3;

function packagesUnder(folder: string, depth: number): string[] {
  return orElse([], () => readdirSync(folder, { withFileTypes: true }))
    .filter((entry) => entry.isDirectory() && !/^\.|^node_modules$/.test(entry.name))
    .map(({ name }) => join(folder, name))
    .flatMap((inner) =>
      isFile(join(inner, "package.json")) ? inner : depth > 1 ? packagesUnder(inner, depth - 1) : [],
    );
}

/** Those that are named by their folder or their name. Any other filter is taken to mean all. */
function membersOf(root: string, filters: readonly string[]): string[] {
  const all = packagesUnder(root, DEEPEST_MEMBER);
  const named = filters.map((filter) =>
    all.find((folder) => folder === resolve(root, filter) || manifestOf(folder)?.name === filter),
  );
  return named.length > 0 && named.every((folder) => folder !== undefined) ? named : all;
}

/** Each text has the script's hooks around it. */
export function packageScriptsOf(tool: string, args: readonly string[], directory: string): ShellText[] {
  const { values, positionals } = parseArgs({
    args: [...args],
    strict: false,
    options: {
      // For pnpm, -w takes no value and means the root.
      workspace: tool === "npm" ? { ...VALUE, short: "w" } : VALUE,
      filter: { ...VALUE, short: "F" },
      dir: { ...VALUE, short: "C" },
      prefix: VALUE,
      cwd: VALUE,
      recursive: { ...FLAG, short: "r" },
    },
  });
  const given = (...names: string[]): string[] => names.flatMap((name) => values[name] ?? []).map(String);
  const root = folderWith(["package.json"], resolve(directory, ...given("dir", "prefix", "cwd")));
  if (root === undefined) return [];
  const isYarnMember = positionals[0] === "workspace";
  const filters = [...given("workspace", "filter"), ...(isYarnMember ? positionals.splice(0, 2).slice(1) : [])];
  const isForAll = given("recursive", "workspaces", "ws").length > 0 || positionals[0] === "workspaces";
  const name = positionals.find((word) => !/^(?:run|run-script|workspaces|foreach)$/.test(word));
  const script = /^(?:t|tst)$/.test(positionals[0] ?? "") && tool !== "yarn" ? "test" : name;
  // Each only once, or a script that runs itself would get ever more.
  const passed = new Set(positionals.slice(positionals.indexOf(name ?? "") + 1));
  const isExec = name === "exec" && !positionals.slice(0, positionals.indexOf(name)).some((word) => /^run/.test(word));
  const executed = isExec
    ? args.slice(args.indexOf(positionals[positionals.indexOf(name) + 1] ?? name)).join(" ")
    : undefined;
  return (isForAll || filters.length > 0 ? membersOf(root, filters) : [root]).map((folder) => {
    const scripts = manifestOf(folder)?.scripts;
    const [before = "", own, after = ""] = ["pre", "", "post"].map((hook) => scripts?.[`${hook}${script}`]);
    const text = executed ?? [before, own && [own, ...passed].join(" "), after].join("\n");
    return { text, directory: folder, file: join(folder, "package.json") };
  });
}
