import { callSite } from "../base/call-site.js";
import { checkFlag, checkInteger, checkOptions, refuse } from "../base/options.js";
import { show } from "../base/show.js";
import { isRecord } from "../base/types.js";
import { warn } from "../base/warn.js";
import { Remote } from "../plan/remote.js";
import { checkText, type Path, toPath } from "./arguments.js";

/** Options of {@link ssh}. What is not given comes from the user's ssh configuration. */
export interface SshOptions {
  /** The user to log in as. */
  readonly user?: string | undefined;
  /** The port. */
  readonly port?: number | undefined;
  /** The private key file. */
  readonly identity?: Path | undefined;
  /** A configuration file, in place of `~/.ssh/config`. */
  readonly config?: Path | undefined;
  /** Any `ssh_config` options, such as `{ BatchMode: "yes" }`. */
  readonly options?: Readonly<Record<string, string | number>> | undefined;
  /** Ask for a terminal on the far side, as sudo's prompt needs. It merges stderr into stdout, and suits text only. */
  readonly terminal?: boolean | undefined;
  /** The OpenSSH client; `ssh` from PATH by default. */
  readonly program?: Path | undefined;
}

/** ssh hands names to a shell in ProxyCommand and Match exec, so they get no character that one would act on. */
function checkName(where: string, name: unknown): string {
  if (typeof name === "string" && /^(?!-)(?!.*@-)[\p{L}\p{N}_.:@%[\]/+=-]+$/u.test(name)) return name;
  return refuse(
    where,
    name,
    'a name such as "deploy@build-host", with no leading "-", space or shell character (options go in the second argument)',
  );
}

/**
 * A host for `.via()`, reached through the OpenSSH client.
 *
 * `terminal: true` gives the command a terminal on the far side, as sudo's prompt needs. Use it with `.inherit()`, or
 * with `.pty()` and `sendPassword`. Such a terminal merges stderr into stdout, ends lines with CRLF and never ends its
 * input, so feeding it data is refused.
 *
 * - Files and function stages stay local. Globs and substitutions as arguments are refused, and so is `~`: a remote
 *   command starts in its home, so write the path relative to that. `.argv0()`, `.localBin()` and `.fd()` do not reach
 *   the far side.
 * - `unstarted`, with the code `"ESSH"`, is a promise that nothing ran, so it is safe to retry. It is reported only if
 *   the client says that it failed before the session began. With `LogLevel: "QUIET"` the client says nothing.
 * - Anything else is an exit code: 127 if the command is missing, 128 + n for a signal, and 255 if the link drops.
 *   What the client said is then at the end of the stage's stderr.
 * - A master that runs share through `ControlPersist` is left alone when one of them is stopped. On Linux, so is the
 *   process through which it reaches a jump host.
 *
 * A host that looks like an option is refused.
 *
 * @example
 * ```ts
 * import { cmd, ssh } from "pipewright";
 *
 * const errors = cmd("journalctl", "-p", "err").via(ssh("deploy@web1", { port: 2222 })).pipe("wc", "-l");
 * console.log(String(errors));
 * ```
 */
export function ssh(host: string, options: SshOptions = {}): Remote {
  checkOptions("ssh()", options, ["user", "port", "identity", "config", "options", "program", "terminal"]);
  const terminal = checkFlag("ssh() terminal", options.terminal);
  const { user, port, identity, config, options: extra = {}, program = "ssh" } = options;
  if (!isRecord(extra)) refuse("ssh() options", extra, "an object of ssh_config options");
  const settings = Object.entries(extra).flatMap(([name, value]) => {
    if (!/^[A-Za-z]\w*$/.test(name)) refuse("ssh() options", name, "the name of an ssh_config option");
    if (typeof value !== "string" && !Number.isFinite(value))
      refuse(`ssh() option ${name}`, value, "a string or a number");
    return ["-o", checkText(`ssh() option ${name}`, `${name}=${value}`)];
  });
  checkRequestTty(extra, options.terminal);
  return new Remote(
    checkName("ssh() host", host),
    [
      toPath("ssh() program", program),
      // A remote terminal would merge stderr into stdout and mangle binary data.
      terminal ? "-tt" : "-T",
      ...(user === undefined ? [] : ["-l", checkName("ssh() user", user)]),
      ...(port === undefined ? [] : ["-p", String(checkInteger("ssh() port", port, 1, 65_535))]),
      ...(identity === undefined ? [] : ["-i", toPath("ssh() identity", identity)]),
      ...(config === undefined ? [] : ["-F", toPath("ssh() config", config)]),
      ...settings,
      // On a terminal, ssh would act on "~." in the input, and add "Connection closed" to the output.
      ...(terminal ? ["-o", "EscapeChar=none", "-o", "LogLevel=ERROR"] : []),
    ],
    terminal,
  );
}

/** The flag that `terminal` stands for wins over this option. */
function checkRequestTty(extra: Readonly<Record<string, unknown>>, terminal: boolean | undefined): void {
  const [, value] = Object.entries(extra).find(([name]) => name.toLowerCase() === "requesttty") ?? [];
  if (value === undefined || /^(?:no|false)$/i.test(String(value)) === !terminal) return;
  const option = `the option RequestTTY: ${show(value)}`;
  if (terminal !== undefined)
    throw new TypeError(`ssh(): terminal: ${terminal} conflicts with ${option}. Leave that option out.`);
  warn("NO_EFFECT", `ssh(): ${option} has no effect. Pass { terminal: true } instead.`, callSite());
}
