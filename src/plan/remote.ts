import { quote } from "../base/quote.js";

/** A host to run commands on. Made by {@link ssh}, for `.via()`. */
export class Remote {
  /** The destination, as it was given. */
  readonly host: string;
  /** @internal The client program and its options. */
  readonly client: readonly [string, ...string[]];

  /** @internal The command gets a terminal on the far side. */
  readonly terminal: boolean;

  /** @internal */
  constructor(host: string, client: readonly [string, ...string[]], terminal: boolean) {
    this.terminal = terminal;
    this.host = host;
    this.client = client;
  }
}

/** One command, as it is to run on the other side. */
export interface RemoteCommand {
  readonly argv: readonly string[];
  readonly cwd: string | undefined;
  readonly env: Readonly<Record<string, string | undefined>>;
  readonly cleanEnv: boolean;
}

/** The arguments of `env` that set and remove these variables. */
export function envArguments(env: RemoteCommand["env"], clean: boolean): string[] {
  const entries = Object.entries(env);
  const removed = entries.flatMap(([name, value]) => (value === undefined ? ["-u", name] : []));
  const set = entries.flatMap(([name, value]) => (value === undefined ? [] : [`${name}=${value}`]));
  return [...(clean ? ["-i"] : removed), ...(set.some((entry) => entry.startsWith("-")) ? ["--"] : []), ...set];
}

/** The client's argv. The protocol carries one string for the remote login shell, so every word is quoted. */
export function remoteArgv(remote: Remote, { argv, cwd, env, cleanEnv }: RemoteCommand): string[] {
  // "./" keeps `cd` from consulting CDPATH or reading an option; `env` keeps a builtin from standing in for the program.
  const enter = cwd === undefined ? "" : `cd ${quote(cwd.startsWith("/") ? cwd : `./${cwd}`)} || exit 1; `;
  const run = ["env", ...envArguments(env, cleanEnv), ...argv].map(quote).join(" ");
  // Without the last command the shell would exec the program, and ssh reports every signal as 255.
  return [...remote.client, "--", remote.host, `${enter}${run}; exit $?`];
}
