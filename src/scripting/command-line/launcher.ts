import { readFileSync } from "node:fs";
import { orElse } from "../../base/errors.js";

/**
 * Where the arguments begin that pnpm or Deno have added to a script of package.json, if they start with "--". npm takes
 * that for itself, and those two pass it on.
 */
export function launcherDashesIn(argv: readonly string[]): number | undefined {
  const {
    npm_config_user_agent: agent = "",
    npm_lifecycle_event: event = "",
    npm_lifecycle_script: line = "",
  } = process.env;
  const at = argv.indexOf("--");
  if (!/^(?:pnpm|deno)\//.test(agent) || at < 1) return undefined;
  const manifest = process.env.npm_package_json ?? "package.json";
  const written = orElse(line, () => String(JSON.parse(readFileSync(manifest, "utf8")).scripts[event] ?? line));
  // The variables also reach a script that one of the tasks starts, whose arguments are others.
  return written.endsWith(` ${argv[at - 1]}`) && !written.includes(" -- ") ? at : undefined;
}
