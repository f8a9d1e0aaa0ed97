// Checks everything, with every matrix in full, then packs the tarball. It publishes nothing.
import { fileURLToPath } from "node:url";
import { formatResult, withDefaults } from "../dist/index.js";

const { cmd, sh } = withDefaults((p) => p.cwd(fileURLToPath(new URL("..", import.meta.url))));

const changes = await cmd("git", "status", "--porcelain").text();
if (changes !== "") throw new Error(`A release is made from a commit. Commit or stash these first:\n${changes}`);
console.log(formatResult(await sh`bash .ci/run && npm pack`.env({ PIPEWRIGHT_TEST_ALL: "1" }).inherit()));
