// Builds the packages of an npm, pnpm or Yarn workspace, each after those that it depends on.
// Usage: node monorepo-build.ts [build:NAME | "build:*"] [--parallel]
import { getPackages } from "@manypkg/get-packages";
import { cmd, type Task, tasks } from "pipewright";

const { packages } = await getPackages(process.cwd());
const names = packages.map(({ packageJson }) => packageJson.name);

const builds: Record<string, Task> = {};
for (const { dir, packageJson } of packages) {
  const { name, dependencies, devDependencies } = packageJson;
  const used = Object.keys({ ...dependencies, ...devDependencies }).filter((other) => names.includes(other));
  builds[`build:${name}`] = {
    needs: used.map((other) => `build:${other}`),
    run: cmd("npm", "run", "--silent", "--if-present", "build").cwd(dir),
  };
}

await tasks({ ...builds, all: { needs: Object.keys(builds), description: "Build every package" } }, { default: "all" });
