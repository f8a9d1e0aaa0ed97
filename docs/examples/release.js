// Tests the project, raises its version, and commits and tags it.
// Usage, in a git repository with a package.json: node release.js [patch|minor|major] [--dry-run]
import { parseArgs } from "node:util";
import { cmd } from "pipewright";
import { dryRun } from "pipewright/testing";

async function release(level) {
  const changes = await cmd("git", "status", "--porcelain").text();
  if (changes) throw new Error(`Commit these first:\n${changes}`);
  await cmd("npm", "test").inherit();
  const tag = (await cmd("npm", "version", level, "--no-git-tag-version").text()) || "vNEXT";
  await cmd("git", "commit", "--all", "--message", `Release ${tag}`);
  await cmd("git", "tag", tag);
  return tag;
}

const { values, positionals } = parseArgs({ allowPositionals: true, options: { "dry-run": { type: "boolean" } } });
const [level = "patch"] = positionals;
if (values["dry-run"]) {
  const { calls } = await dryRun(() => release(level), { allow: ({ argv }) => argv[1] === "status" });
  for (const { command } of calls) console.log(`would run: ${command}`);
} else {
  console.log(`released ${await release(level)}`);
}
