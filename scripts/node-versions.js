// Fetches other versions of Node from the npm registry, for the checks that run on them.
import { existsSync, mkdirSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { cmd } from "../dist/index.js";

const PACKAGE = `node-${process.platform}-${process.arch}`;
const CACHE = fileURLToPath(new URL("../.runtimes", import.meta.url));
const OLDEST = "20.0.0";

const majorOf = (version) => Number.parseInt(version, 10);

/** The oldest supported Node, the latest release of each even major after it, and the newest of all. */
export async function versionsToTest() {
  const served = (await cmd("npm", "view", PACKAGE, "versions", "--json").json())
    .filter((version) => /^[\d.]+$/.test(version))
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }));
  const latest = [...new Map(served.map((version) => [majorOf(version), version])).values()];
  const newest = latest.pop();
  const between = latest.filter((version) => majorOf(version) > majorOf(OLDEST) && majorOf(version) % 2 === 0);
  return { oldest: OLDEST, between, newest };
}

/** Gives the path of the `node` program of a version, which is fetched once. `target` is such as "win-x64". */
export async function installNode(version, target) {
  const folder = join(CACHE, target ? `${version}-${target}` : version);
  const program = target?.startsWith("win") ? "bin/node.exe" : "bin/node";
  if (!existsSync(folder)) {
    const partial = `${folder}.partial`;
    mkdirSync(partial, { recursive: true });
    const tarball = await cmd("npm", "pack", "--silent", `${target ? `node-${target}` : PACKAGE}@${version}`)
      .cwd(partial)
      .text();
    await cmd("tar", "-xzf", tarball, "--strip-components=1", `package/${program}`).cwd(partial);
    rmSync(join(partial, tarball));
    renameSync(partial, folder);
  }
  return join(folder, program);
}

/** The path of the newest long-term release. Even majors become that in the October of the year 2000 + major. */
export async function installNewestLts() {
  const { between, newest } = await versionsToTest();
  const isLts = (version) => majorOf(version) % 2 === 0 && Date.now() >= Date.UTC(2000 + majorOf(version), 10);
  return installNode([...between, newest].findLast(isLts));
}
