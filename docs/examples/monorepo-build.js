// Builds and tests every package in packages/, each after those that it depends on. The first failure stops the rest.
import { readdirSync, readFileSync } from "node:fs";
import { main, parallel, sh, step } from "pipewright";

const packages = readdirSync("packages").map((folder) => {
  const { name = folder, dependencies = {} } = JSON.parse(readFileSync(`packages/${folder}/package.json`, "utf8"));
  return { folder, name, dependencies };
});
const jobs = packages.map(({ folder, name, dependencies }) => {
  const needs = packages.map((other) => other.name).filter((other) => other in dependencies);
  const run = sh`npm run --silent build && npm test --silent`.cwd(`packages/${folder}`);
  return [name, { needs, run: run.echo({ prefix: `[${name}] `, color: true }) }];
});

await main(async () => {
  await step("Build", () => parallel(Object.fromEntries(jobs), { progress: true }));
  console.log(`built ${jobs.length} packages`);
});
