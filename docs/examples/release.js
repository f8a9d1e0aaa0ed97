// Tests the project, raises its version, and commits and tags it. Usage: node release.js [patch|minor|major]
import { cmd, fail, main, step } from "pipewright";

await main(async () => {
  const changes = await cmd("git", "status", "--porcelain").text();
  if (changes) fail(`Commit these first:\n${changes}`);
  await step("Test", cmd("npm", "test").echo());
  const tag = await cmd("npm", "version", process.argv[2] ?? "patch", "--no-git-tag-version").text();
  await step("Tag", cmd("git", "commit", "--all", "--message", `Release ${tag}`).and(cmd("git", "tag", tag)));
  console.log(`released ${tag}`);
});
