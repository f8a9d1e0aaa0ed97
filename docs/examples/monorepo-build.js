// Builds and tests every package in packages/, each after those that it depends on. The first failure stops the rest.
import { readdirSync, readFileSync } from "node:fs";
import { main, parallel, sh, step, within } from "pipewright";

const packages = readdirSync("packages").map((folder) => {
  const { name = folder, dependencies = {} } = JSON.parse(readFileSync(`packages/${folder}/package.json`, "utf8"));
  return { folder, name, dependencies };
});
const jobs = packages.map(({ folder, name, dependencies }) => {
  const needs = packages.map((other) => other.name).filter((other) => other in dependencies);
  const build = sh`npm run --silent build && npm test --silent`.echo({ prefix: `[${name}] `, color: true });
  return [name, { needs, run: () => within({ cwd: `packages/${folder}` }, () => build) }];
});

await main(async () => {
  await step("Build", () => parallel(Object.fromEntries(jobs), { progress: true }));
  console.log(`built ${jobs.length} packages`);
});
