// Which variables a job depends on: all, but for those that change by themselves.
import { delimiter } from "node:path";
import { escapeRegExp } from "../../base/text.js";
import type { Environment } from "../../engine/platform/platform.js";
import { hashOf } from "./snapshot.js";

const OF_SHELLS = "_ PWD OLDPWD SHLVL PS1 PROMPT =* EDITOR DIRENV_* STARSHIP_* ATUIN_* FNM_MULTISHELL_PATH";

const OF_TERMINALS =
  "TERM TERM_* TERMINAL_* COLORTERM COLORFGBG COLUMNS LINES WINDOWID TMUX TMUX_PANE STY SSH_CLIENT SSH_CONNECTION " +
  "SSH_TTY SSH_AUTH_SOCK SSH_AGENT_PID GPG_TTY ITERM_* KITTY_* WEZTERM_* ALACRITTY_* KONSOLE_* GNOME_TERMINAL_* WT_* " +
  "VSCODE_* XPC_* SECURITYSESSIONID XDG_SESSION_ID DBUS_SESSION_BUS_ADDRESS WSL_INTEROP";

/** The commit and the branch are not among them, since a build may well hold those. */
const OF_CI =
  "GITHUB_RUN_* GITHUB_ACTION GITHUB_ACTION_* GITHUB_JOB GITHUB_ENV GITHUB_OUTPUT GITHUB_PATH GITHUB_STATE " +
  "GITHUB_STEP_SUMMARY RUNNER_* INVOCATION_ID JOURNAL_STREAM SYSTEMD_EXEC_PID CI_JOB_* CI_PIPELINE_* CI_RUNNER_* CI_CONCURRENT_*";

/** What npm says of itself. Any other setting, such as npm_config_arch, may be meant for the build. */
const NPM_SETTINGS =
  "allow_scripts audit cache cafile fund global_prefix globalconfig init_module local_prefix loglevel node_gyp nodedir " +
  "noproxy npm_version omit_lockfile_registry_resolved prefix registry update_notifier user_agent userconfig yes";

/** package.json counts as a file, in place of npm_package_*. */
const OF_PACKAGE_MANAGERS =
  "COLOR INIT_CWD NODE PNPM_SCRIPT_SRC_DIR PROJECT_CWD BERRY_BIN_FOLDER BUN_INTERNAL_* npm_command npm_execpath npm_node_execpath " +
  `npm_lifecycle_* npm_package_* pnpm_config_verify_deps_before_run ${NPM_SETTINGS.replace(/\S+/g, "npm_config_$&")}`;

const OWN = "PIPEWRIGHT_FOLD PIPEWRIGHT_TRACE PIPEWRIGHT_VERBOSE";

const INCIDENTAL = [OF_SHELLS, OF_TERMINALS, OF_CI, OF_PACKAGE_MANAGERS, OWN].join(" ").split(" ");

/** The folders that a package manager or fnm puts into PATH. What is in them follows from the lockfile, or is Node. */
const ADDED_FOLDER = /(?:node_modules[\\/]\.bin|node-gyp-bin)$|fnm_multishells/;

const patterns = new Map<string, RegExp>();

function patternFor(names: readonly string[]): RegExp {
  const source = (): string =>
    [...INCIDENTAL, ...names].map((name) => name.split("*").map(escapeRegExp).join(".*")).join("|");
  const pattern = patterns.get(String(names)) ?? new RegExp(`^(?:${source()})$`);
  patterns.set(String(names), pattern);
  return pattern;
}

/** Jobs mostly have the same variables. */
const hashes = new Map<string, string>();

/** A hash of each, so that the state holds no value. `salt` keeps a table of hashes from serving for every project. */
export function hashVariables(env: Environment, ignored: readonly string[], salt: string): Record<string, string> {
  const pattern = patternFor(ignored);
  const hashed = Object.entries(env).flatMap(([name, value]) => {
    if (value === undefined || pattern.test(name)) return [];
    const kept = /^PATH$/i.test(name) ? value.split(delimiter).filter((each) => !ADDED_FOLDER.test(each)) : value;
    const text = `${salt}\0${name}\0${kept}`;
    if (!hashes.has(text)) hashes.set(text, hashOf(text));
    return [[name, hashes.get(text) as string]];
  });
  if (hashes.size > 1000) hashes.clear();
  return Object.fromEntries(hashed);
}
