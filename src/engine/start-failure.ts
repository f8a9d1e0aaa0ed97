import { codeOf, explain } from "../base/errno.js";
import { show } from "../base/show.js";
import { permissionAdvice } from "./permissions.js";

/** Why a stage cannot start. The message completes "could not start: …". */
export class StartFailure extends Error {
  readonly code: string;
  /** What a shell would exit with. */
  readonly exitCode: number;

  constructor(code: string, reason: string, exitCode = 1) {
    super(reason);
    this.code = code;
    this.exitCode = exitCode;
  }

  /** Wraps what a system call threw while doing `what`. */
  static from(error: unknown, what = "its process or pipes could not be set up", exitCode = 126): StartFailure {
    if (error instanceof StartFailure) return error;
    const code = codeOf(error) ?? "UNKNOWN";
    const reason = code === "ERR_ACCESS_DENIED" ? permissionAdvice(error) : explain(error) + (ADVICE[code] ?? "");
    return new StartFailure(code, `${what}: ${reason}`, exitCode);
  }

  static ofFile(error: unknown, path: string, mode: "read" | "write" | "append"): StartFailure {
    return StartFailure.from(
      error,
      `file ${show(path)} cannot be opened for ${mode === "read" ? "reading" : "writing"}`,
      1,
    );
  }
}

const ADVICE: Readonly<Record<string, string>> = {
  EMFILE: ". Run fewer pipelines at once, with parallel() for one, or raise ulimit -n",
  EAGAIN: ". Run fewer pipelines at once, with parallel() for one, or raise ulimit -u",
};
