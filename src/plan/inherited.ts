import { DEFAULT_STOP, type StopPolicy } from "../base/stop-policy.js";
import { MiB } from "../base/units.js";
import type { Observer } from "../result/observer.js";
import type { Remote } from "./remote.js";
import type { BuiltinsMode, Echo } from "./settings.js";
import { type Encoding, type Env, NO_SETTINGS, nestDirectory, overlayEnv, type Settings, UTF8 } from "./settings.js";

/** The settings in force for a plan: its own, over those of all that enclose it. */
export interface InheritedSettings {
  /** Relative to the parent's directory, if it is relative. */
  readonly cwd: string | undefined;
  /** What local paths resolve against; under `.via()` the `cwd` is the remote one. */
  readonly localCwd: string | undefined;
  /** Changes to the parent's environment. */
  readonly env: Env | undefined;
  readonly cleanEnv: boolean;
  readonly argv0: string | undefined;
  readonly localBin: boolean;
  readonly builtins: BuiltinsMode;
  /** It lies within a `.pty()`. */
  readonly onTerminal: boolean;
  readonly accept: readonly number[];
  readonly nothrow: boolean;
  readonly pipefail: boolean;
  readonly likeBash: boolean;
  readonly echo: Echo | undefined;
  readonly user: Settings["user"];
  readonly outputLimit: number;
  readonly stderrLimit: number;
  readonly inputIdle: number | undefined;
  readonly stopWith: StopPolicy;
  readonly ownGroup: boolean;
  readonly linger: number;
  readonly encoding: Encoding;
  readonly observers: readonly Observer[];
  readonly verbose: boolean;
  readonly via: Remote | undefined;
}

export const DEFAULT_SETTINGS: InheritedSettings = {
  cwd: undefined,
  localCwd: undefined,
  env: undefined,
  cleanEnv: false,
  argv0: undefined,
  localBin: false,
  builtins: "fallback",
  onTerminal: false,
  accept: [0],
  nothrow: false,
  pipefail: true,
  likeBash: false,
  echo: undefined,
  user: undefined,
  outputLimit: 256 * MiB,
  stderrLimit: 8 * MiB,
  inputIdle: undefined,
  stopWith: DEFAULT_STOP,
  ownGroup: false,
  linger: 1000,
  encoding: UTF8,
  observers: [],
  verbose: false,
  via: undefined,
};

export function inherit(outer: InheritedSettings, own: Settings): InheritedSettings {
  if (own === NO_SETTINGS) return outer;
  const cwd = own.cwd === undefined ? outer.cwd : nestDirectory(outer.cwd, own.cwd);
  const via = own.via ?? outer.via;
  return {
    cwd,
    localCwd: via ? outer.localCwd : cwd,
    env: own.cleanEnv ? own.env : own.env ? overlayEnv(outer.env, own.env) : outer.env,
    cleanEnv: own.cleanEnv ?? outer.cleanEnv,
    argv0: own.argv0 ?? outer.argv0,
    localBin: own.localBin ?? outer.localBin,
    builtins: own.builtins ?? outer.builtins,
    onTerminal: own.pty !== undefined || outer.onTerminal,
    accept: own.accept ?? outer.accept,
    nothrow: own.nothrow ?? outer.nothrow,
    pipefail: own.pipefail ?? outer.pipefail,
    likeBash: own.likeBash ?? outer.likeBash,
    echo: (own.echo ?? outer.echo) || undefined,
    user: own.user ?? outer.user,
    outputLimit: own.limit?.output ?? outer.outputLimit,
    stderrLimit: own.limit?.stderr ?? outer.stderrLimit,
    inputIdle: own.limit?.inputIdle ?? outer.inputIdle,
    stopWith: own.stopWith ?? outer.stopWith,
    ownGroup: own.ownGroup ?? outer.ownGroup,
    linger: own.linger ?? outer.linger,
    encoding: own.encoding ?? outer.encoding,
    observers: own.observers ? [...outer.observers, ...own.observers] : outer.observers,
    verbose: own.verbose ?? outer.verbose,
    via,
  };
}
