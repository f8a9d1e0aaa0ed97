// Builds and then tests every package in packages/, two at a time. The first failure stops the rest.
import { readdirSync } from "node:fs";
import { parallel, sh } from "pipewright";

const builds = readdirSync("packages").map((name) =>
  sh`npm run --silent build && npm test --silent`.cwd(`packages/${name}`).echo({ prefix: `[${name}] `, color: true }),
);
await parallel(builds, { concurrency: 2 });
console.log(`built ${builds.length} packages`);
