import { readOptions } from "../../syntax/builtin-options.js";
import { trace } from "../output.js";
import { CommandFds } from "../redirect.js";
import type { ExitStatus } from "../shell.js";
import { complain, currentShell, LineError } from "../shell.js";
import { checkStatus } from "../status.js";

/** A builtin, from its words to its status. */
export type ShellBuiltin = (words: readonly string[]) => ExitStatus | Promise<ExitStatus>;

class BuiltinError {
  readonly message: string;
  readonly status: number;

  constructor(message: string, status: number) {
    this.message = message;
    this.status = status;
  }
}

/** Ends the builtin with a message. The status for wrong usage is 2. */
export function fail(message: string, status = 1): never {
  throw new BuiltinError(message, status);
}

export function optionsOf(words: readonly string[], specification: string): [ReadonlyMap<string, string>, string[]] {
  const { options, operands, problem } = readOptions(words, specification, (word) => word);
  return problem ? fail(problem, 2) : [options, operands];
}

/** Runs a step whose failure does not end the builtin, and gives its status. A refused assignment is one. */
export function statusOfStep(name: string, step: () => unknown): number {
  try {
    step();
    return 0;
  } catch (error) {
    if (error instanceof LineError) return 1;
    if (!(error instanceof BuiltinError)) throw error;
    complain(`${name}: ${error.message}`);
    return error.status;
  }
}

/** The same for each operand. The status is 1 if any has failed. */
export function forEachOperand<Operand>(
  name: string,
  operands: readonly Operand[],
  step: (operand: Operand) => unknown,
): number {
  return Math.max(0, ...operands.map((operand) => statusOfStep(name, () => step(operand))));
}

/** Runs a builtin as a command, whose failure counts. */
export async function runBuiltin(name: string, builtin: ShellBuiltin, words: readonly string[]): Promise<number> {
  const fds = new CommandFds(currentShell());
  trace([name, ...words]);
  let status: ExitStatus;
  try {
    status = await builtin(words);
  } catch (error) {
    if (!(error instanceof BuiltinError)) throw error;
    complain(`${name}: ${error.message}`);
    status = error.status;
  } finally {
    fds.restore();
  }
  return checkStatus(status);
}
