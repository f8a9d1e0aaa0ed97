// Runs the suite on the newest Node LTS, and a smoke test under Bun and Deno. They are installed in bench/.
import { delimiter } from "node:path";
import { fileURLToPath } from "node:url";
import { withDefaults } from "../dist/index.js";

const at = (path) => fileURLToPath(new URL(`../${path}`, import.meta.url));
const { cmd } = withDefaults((p) => p.cwd(at("")).stdout("inherit").stderr("inherit").verbose());
const PATH = at("bench/node_modules/.bin") + delimiter + process.env.PATH;

await cmd("bun", "test/package/smoke.js", "portable")
  .and("deno", "run", "--allow-all", "--no-lock", "test/package/smoke.js", "portable")
  .and("node", "--version")
  .and("node", "node_modules/vitest/vitest.mjs", "run")
  .env({ PATH, PIPEWRIGHT_ENGINE: undefined });
