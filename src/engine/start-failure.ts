import { codeOf, explain } from "../base/errno.js";
import { show } from "../base/show.js";
import { permissionAdvice } from "./permissions.js";

/** A message. One that quotes a word or a path does so with the function that it is given, which may name it otherwise. */
export type Wording = string | ((show: (value: string) => string) => string);

const worded = (wording: Wording, quote: (value: string) => string): string =>
  typeof wording === "string" ? wording : wording(quote);

/** Why a stage cannot start. The message completes "could not start: …". */
export class StartFailure extends Error {
  readonly code: string;
  /** What a shell would exit with. */
  readonly exitCode: number;

  readonly reason: (show: (value: string) => string) => string;

  constructor(code: string, reason: Wording, exitCode = 1) {
    super(worded(reason, show));
    this.reason = (quote) => worded(reason, quote);
    this.code = code;
    this.exitCode = exitCode;
  }

  /** Wraps what a system call threw while doing `what`. */
  static from(
    error: unknown,
    what: Wording = "its process or pipes could not be set up",
    exitCode = 126,
  ): StartFailure {
    if (error instanceof StartFailure) return error;
    const code = codeOf(error) ?? "UNKNOWN";
    const reason = code === "ERR_ACCESS_DENIED" ? permissionAdvice(error) : explain(error) + (ADVICE[code] ?? "");
    return new StartFailure(code, (quote) => `${worded(what, quote)}: ${reason}`, exitCode);
  }

  static ofFile(error: unknown, path: string, mode: "read" | "write" | "append"): StartFailure {
    return StartFailure.from(
      error,
      (show) => `file ${show(path)} cannot be opened for ${mode === "read" ? "reading" : "writing"}`,
      1,
    );
  }
}

const ADVICE: Readonly<Record<string, string>> = {
  EMFILE: ". Run fewer pipelines at once, with parallel() for one, or raise ulimit -n",
  EAGAIN: ". Run fewer pipelines at once, with parallel() for one, or raise ulimit -u",
};
