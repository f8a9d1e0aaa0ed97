// Lets the rest of Node and of pipewright see the environment, directory and streams of the shell that they run in.

import { syncBuiltinESMExports } from "node:module";
import { resolve } from "node:path";
import { formatWithOptions } from "node:util";
import { exactName } from "../base/file-names.js";
import { replaceChdir, replaceConsole, replaceWrite } from "../engine/parent/replacements.js";
import { handleOf } from "../engine/parent/stream-handle.js";
import { isTerminal } from "../engine/parent/terminal.js";
import type { Plan } from "../plan/plan.js";
import { underlay } from "../plan/settings.js";
import { callerContext } from "../run/state/caller-context.js";
import { changeDirectory } from "./builtins/directories.js";
import { environmentOf } from "./inherited.js";
import { write } from "./output.js";
import { shareEnvironment } from "./shared-environment.js";
import type { Shell } from "./shell.js";
import { currentShell, exitShell, hasBegun, isLeaving } from "./shell.js";
import { flush } from "./writer.js";

/** How many calls of `console.group` are open. Only Node's own methods know how to indent for them. */
let groups = 0;

function followGroups(): void {
  for (const [method, change] of [
    ["group", 1],
    ["groupCollapsed", 1],
    ["groupEnd", -1],
  ] as const) {
    replaceConsole(method, (original) => (...values) => {
      original(...values);
      groups = Math.max(0, groups + change);
    });
  }
}

function shareStreams(): void {
  for (const [fd, methods] of [
    [1, ["log", "info"]],
    [2, ["error", "warn"]],
  ] as const) {
    const print = (...values: unknown[]): void => {
      const [only] = values;
      const colors = (): boolean => isTerminal(currentShell().fds.get(fd)?.fd ?? -1);
      const text =
        values.length === 1 && typeof only === "string" ? only : formatWithOptions({ colors: colors() }, ...values);
      const { options, testing } = currentShell();
      if (write(fd, `${text}\n`) !== 0 && options.has("errexit") && testing === 0) exitShell(1);
    };
    for (const method of methods)
      replaceConsole(
        method,
        (original) =>
          (...values) =>
            (groups > 0 ? original : print)(...values),
      );
    const stream = fd === 1 ? process.stdout : process.stderr;
    // What Node has queued for a pipe would otherwise be overtaken by programs, or lost at the exit.
    handleOf(stream)?.setBlocking?.(true);
    replaceWrite(stream, (writeOwn) => (chunk, ...rest) => {
      const shell = currentShell();
      const descriptor = shell.fds.get(fd);
      flush();
      if (descriptor?.traits.borrowed && descriptor.fd === fd && !isLeaving(shell))
        return writeOwn(typeof chunk === "string" ? exactName(chunk) : chunk, ...rest);
      const [encoding] = rest;
      write(
        fd,
        typeof chunk === "string" && typeof encoding === "string"
          ? Buffer.from(chunk, encoding as BufferEncoding)
          : chunk,
      );
      const done = rest.at(-1);
      if (typeof done === "function") process.nextTick(done);
      return true;
    });
  }
}

/** The plan with each `"inherit"` led to where the shell has that descriptor. */
function withShellStreams(shell: Shell, plan: Plan): Plan {
  const io = Object.entries(plan.settings.io ?? {}).map(([fd, target]) => {
    const descriptor = shell.fds.get(Number(fd));
    if (target.kind !== "inherit" || (descriptor?.traits.borrowed && descriptor.fd === Number(fd))) return [fd, target];
    return [fd, descriptor ? { kind: "fd", fd: descriptor.fd } : { kind: "null" }];
  });
  const own = plan.settings.io ? { ...plan, settings: { ...plan.settings, io: Object.fromEntries(io) } } : plan;
  return "parts" in own ? { ...own, parts: own.parts.map((part) => withShellStreams(shell, part)) } : own;
}

const isRemote = (plan: Plan): boolean =>
  plan.settings.via !== undefined || ("parts" in plan && plan.parts.some(isRemote));

export function place(plan: Plan): Plan {
  if (!hasBegun()) return plan;
  const shell = currentShell();
  if (isLeaving(shell)) exitShell(shell.ending.status);
  flush();
  const own = withShellStreams(shell, plan);
  // These settings would be sent to the other machine.
  if (isRemote(plan)) return own;
  const given = callerContext().place;
  const directory = shell.parent && given?.cwd === undefined && { cwd: shell.directory };
  const around = { cleanEnv: true, env: { ...environmentOf(shell), ...given?.env }, ...directory };
  return { ...own, settings: { ...underlay(around, own.settings), explicit: own.settings.explicit ?? own.settings } };
}

export function shareProcess(): void {
  shareEnvironment();
  shareStreams();
  followGroups();
  replaceChdir((directory) => changeDirectory(resolve(currentShell().directory, directory)));
  syncBuiltinESMExports();
}
