import { show } from "../../base/show.js";
import { childProcess } from "../child-process.js";
import { signalProcess } from "../processes/signals.js";
import { StartFailure } from "../start-failure.js";
import type { Platform } from "./platform.js";

export const windows: Platform = {
  highestExitCode: 2 ** 32 - 1,
  isPath: (name) => /[\\/]/.test(name),
  fileNamesOf: (name) => (/\.\w{3}$/.test(name) ? [name] : [".com", ".exe", ".bat", ".cmd"].map((end) => name + end)),
  isExecutable: (_path, stats) => stats.isFile(),
  toProgram(_name, path) {
    if (/\.(?:exe|com)$/i.test(path)) return path;
    const fix = "Run the program behind it instead, such as node with the script's path";
    throw new StartFailure(
      "ENOEXEC",
      `program ${show(path)} would need cmd.exe, which re-parses arguments. ${fix}`,
      126,
    );
  },
  userIds() {
    throw new StartFailure("ENOTSUP", "Windows cannot run a program by user id. Leave out .user()", 126);
  },
  processTable: () => undefined,
  signalGroup: (leader, signal) => signal !== 0 && signalProcess(leader, signal),
  killTree(pid) {
    const taskkill = `${process.env.SystemRoot ?? "C:\\Windows"}\\System32\\taskkill.exe`;
    childProcess().spawnSync(taskkill, ["/T", "/F", "/PID", String(pid)], { stdio: "ignore", windowsHide: true });
  },
};
