import { lazy } from "../../base/lazy.js";
import type { Environment, Executable } from "../../engine/platform/platform.js";
import { hasBuiltin } from "../../plan/builtin-names.js";
import type { InheritedSettings } from "../../plan/inherited.js";
import { FAKED_BUILTINS } from "../state/interceptor.js";
import type { BuiltinChoice } from "../state/stage.js";
import { ProgramNotFound } from "./lookup.js";

export const builtins: () => typeof import("#builtins") = lazy(() => require("#builtins"));

/** Chooses between the program that `find` gives and the built-in command of the same name. */
export function chooseProgram(
  argv: () => readonly string[],
  name: string,
  { builtins: mode, via, user, onTerminal }: InheritedSettings,
  env: Environment,
  find: () => Executable,
): Executable | BuiltinChoice {
  if (mode === "never" || via || user || onTerminal || !hasBuiltin(name)) return find();
  if (process.env[FAKED_BUILTINS]?.split(" ").includes(name)) return find();
  const orProgram = (): Executable | undefined => {
    try {
      return find();
    } catch (error) {
      if (error instanceof ProgramNotFound) return undefined;
      throw error;
    }
  };
  const found = mode === "fallback" ? orProgram() : undefined;
  if (found) return found;
  const job = builtins().prepareBuiltin(argv(), env);
  if (typeof job === "function") return { orProgram };
  const program = orProgram();
  if (!program) throw builtins().refusal(name, job);
  return program;
}
