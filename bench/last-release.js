// The last release, built from its commit, so that a change can be measured against it.
import { existsSync, mkdirSync } from "node:fs";
import { join } from "node:path";
import { at } from "../scripts/build/layout.js";

const COMMIT = "d461c6a";

export const LAST_RELEASE = "pipewright 0.1.0";
/** Its build fails anywhere inside a node_modules. */
export const RELEASE_FOLDER = at(".runtimes", `pipewright-${COMMIT}`);

export async function buildLastRelease() {
  if (existsSync(join(RELEASE_FOLDER, "dist/types/index.d.ts"))) return;
  // Not at the top, since the workers of all contenders load this file.
  const { cmd } = await import("../dist/index.js");
  mkdirSync(RELEASE_FOLDER, { recursive: true });
  await cmd("git", "archive", COMMIT).cwd(at()).pipe("tar", "-xC", RELEASE_FOLDER);
  await cmd("node", "scripts/setup.js").cwd(RELEASE_FOLDER);
}
