import type { Masker } from "../../base/masker.js";
import { parentDirectory } from "../../base/paths.js";
import { Secret } from "../../base/secret.js";
import type { Variable } from "../../engine/platform/variables.js";
import { mergeVariables } from "../../engine/platform/variables.js";
import type { Env } from "../../plan/settings.js";

/** What `within()` puts in place of the process's directory and variables. */
export interface Place {
  readonly cwd: string | undefined;
  /** Changes to `process.env`. */
  readonly env: Env;
}

/** What a run there takes for its parent's. Without `env`, that is `process.env`. */
export function parentAt(place: Place | undefined): { cwd: string; env: NodeJS.ProcessEnv | undefined } {
  if (!place) return { cwd: parentDirectory(), env: undefined };
  const changes = Object.entries(place.env).map(([name, value]): Variable => [name, value && Secret.reveal(value)]);
  return { cwd: place.cwd ?? parentDirectory(), env: mergeVariables([...Object.entries(process.env), ...changes]) };
}

export function withSecretsOf(place: Place | undefined, masker: Masker): Masker {
  if (place) for (const value of Object.values(place.env)) if (value instanceof Secret) masker.add(value);
  return masker;
}
