import { app } from "./host.js";

/** A small repository that has the package installed, to run things in. */
export async function project(files = {}) {
  const dir = app({ "src/a.js": "export {};\n", ".gitignore": "node_modules\n.npm\n", ...files }, [
    "zx",
    "zod",
    "ts-pattern",
    "fast-check",
    "@types",
  ]);
  const { run } = dir;
  const git = (...args) => run("git", args);
  await git("init", "-q")
    .and(git("config", "user.name", "test"))
    .and(git("config", "user.email", "test@example.com"))
    .and(git("add", "."))
    .and(git("commit", "-qm", "Start"))
    .and(git("tag", "v1"));
  return dir;
}
