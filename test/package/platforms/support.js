// These tests run from the installed package under node:test, on every system. Small Node programs stand in for coreutils.
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { cmd } from "pipewright";

export const WINDOWS = process.platform === "win32";
/** "wine" or "qemu", as set by scripts/platforms.js. */
export const EMULATOR = process.env.PIPEWRIGHT_TEST_EMULATOR;
/** qemu cannot start another program for its own processor, so stages are then the host's Node. */
export const NODE = process.env.PIPEWRIGHT_TEST_STAGE_NODE ?? process.execPath;

export const node = (source, ...args) => cmd(NODE, "-e", source, "--", args);
export const echo = (text) => node("console.log(process.argv[1])", text);
export const cat = node("process.stdin.pipe(process.stdout)");
export const yes = node('for (;;) fs.writeSync(1, "y\\n".repeat(512))');
export const head = node(
  'process.stdin.once("data", (data) => process.stdout.write(data.subarray(0, 2), () => process.exit()))',
);
export const IDLE = "setInterval(() => {}, 1e6)";
export const PRINT_ARGS = "console.log(JSON.stringify(process.argv.slice(2)))";

/** Prints its pid and that of a child which has left its group, and then idles. */
export const FAMILY = `const { pid } = child_process.spawn(process.execPath, ["-e", "${IDLE}"], { detached: true, stdio: "ignore" });
  console.log(JSON.stringify([process.pid, pid])); ${IDLE}`;

/** A script of its own, with the package's exports in scope. */
export const script = (source, ...args) =>
  cmd(
    NODE,
    "--input-type=module",
    "-e",
    `Object.assign(globalThis, await import("pipewright")); ${source}`,
    "--",
    args,
  );

const folders = [];
process.on("exit", () => {
  for (const path of folders) rmSync(path, { recursive: true, force: true, maxRetries: 5 });
});

export function scratch(files = {}) {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "pw test ")));
  folders.push(path);
  const at = (...names) => join(path, ...names);
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(at(name)), { recursive: true });
    writeFileSync(at(name), text, { mode: 0o755 });
  }
  return { path, at, read: (name) => readFileSync(at(name), "utf8") };
}

export function isAlive(pid) {
  try {
    process.kill(pid, 0);
    return process.platform !== "linux" || !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "latin1"));
  } catch {
    return false;
  }
}

export async function untilGone(pids) {
  while (pids.some(isAlive)) await setTimeout(10);
}

export const endings = ({ stages }) => stages.map(({ status }) => status.code ?? status.signal ?? status.kind);
