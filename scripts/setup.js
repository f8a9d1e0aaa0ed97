// Brings a checkout up to date: dependencies, then dist/. With --bench, also the other runtimes in bench/.
// It runs before anything is installed, so it cannot use the library.
import { execFileSync, execSync } from "node:child_process";
import { readdirSync, statSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

const root = fileURLToPath(new URL("..", import.meta.url));
const changedAt = (path) => statSync(join(root, path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const node = (args, folder = ".") =>
  execFileSync(process.execPath, args, { cwd: join(root, folder), stdio: "inherit" });

function install(folder, ...flags) {
  if (changedAt(join(folder, "node_modules/.package-lock.json")) >= changedAt(join(folder, "package-lock.json")))
    return;
  // Through a shell, because npm is a batch file on Windows.
  execSync(`npm ci --include=dev ${flags.join(" ")}`, { cwd: join(root, folder), stdio: "inherit" });
}

// The binaries of koffi, Rollup, esbuild and Biome come inside packages, so no install script is needed.
install(".", "--ignore-scripts");
if (process.argv.includes("--bench")) install("bench");
const filesIn = (folder) => readdirSync(join(root, folder), { recursive: true }).map((name) => join(folder, name));
const sources = ["package.json", "scripts/build.js", ...filesIn("scripts/build"), ...filesIn("src")];
if (sources.some((path) => changedAt(path) > changedAt("dist/types/index.d.ts"))) node(["scripts/build.js"]);
