import { cmd } from "pipewright";
import { app } from "../support/host.js";

export const BASH = "#!/bin/bash\nset -e\n";

/** A project that has the installed package, with all its files committed. */
export async function repository(files) {
  const project = app({ ".gitignore": "node_modules\n", ...files });
  const git = (...args) => cmd("git", "-c", "user.name=a", "-c", "user.email=a@example.com", args).cwd(project.path);
  await git("init", "-q")
    .and(git("add", "-A"))
    .and(git("commit", "-qm", "Start"));
  const migrate = (...args) => project.node("node_modules/pipewright/dist/cli.js", "migrate", args).nothrow();
  const changes = () => git("status", "--porcelain", "-uall").lines().toArray();
  return { ...project, git, migrate, changes };
}

/** The words of the report's line on a script. */
export const lineOn = ({ stdout }, name) =>
  stdout
    .split("\n")
    .find((line) => line.trim().startsWith(name))
    ?.trim()
    .replace(/ +/g, " ");

export const workflow = (...steps) =>
  `on: push\njobs:\n  test:\n    steps:\n${steps.map((step) => `      - ${step}\n`).join("")}`;

export const SET_UP = ["uses: actions/setup-node@v4", "run: npm ci"];
