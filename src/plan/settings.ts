import { isAbsolute, join } from "node:path";
import type { Secret } from "../base/secret.js";
import type { StopPolicy } from "../base/stop-policy.js";
import type { Observer } from "../result/observer.js";
import type { Result } from "../result/result.js";
import type { Remote } from "./remote.js";
import type { DirectTarget } from "./target.js";

/** `undefined` removes a variable. */
export type Env = Readonly<Record<string, string | Secret | undefined>>;

export interface Encoding {
  /** The WHATWG name, such as `"utf-8"` or `"windows-1252"`. */
  readonly name: string;
  readonly lossy: boolean;
}

export interface Echo {
  readonly prefix: string | undefined;
  readonly color: boolean;
  readonly grouped: boolean;
}

export interface Limits {
  readonly idle?: number;
  readonly inputIdle?: number;
  readonly output?: number;
  readonly stderr?: number;
  readonly memory?: number;
}

export interface TerminalSettings {
  readonly cols: number;
  readonly rows: number;
  readonly echo: boolean;
}

export interface RetryPolicy {
  readonly attempts: number;
  readonly delay: number;
  readonly factor: number;
  readonly when: ((result: Result) => boolean | PromiseLike<boolean>) | undefined;
  /** A timeout set before `.retry()` is part of what is retried. */
  readonly timeoutPerTry: number | undefined;
}

/** When a built-in command runs: only if PATH has no such program, whenever it knows the options, or not at all. */
export type BuiltinsMode = "fallback" | "prefer" | "never";

/** What was set on one plan, checked and in plain units. */
export interface Settings {
  readonly cwd?: string;
  readonly env?: Env;
  readonly cleanEnv?: boolean;
  readonly argv0?: string;
  readonly localBin?: boolean;
  readonly builtins?: BuiltinsMode;
  readonly io?: Readonly<Record<number, DirectTarget>>;
  readonly accept?: readonly number[];
  readonly nothrow?: boolean;
  readonly pipefail?: boolean;
  readonly likeBash?: boolean;
  readonly echo?: Echo | false;
  readonly user?: { readonly uid: number; readonly gid?: number };
  readonly timeout?: number | undefined;
  readonly signals?: readonly AbortSignal[];
  readonly limit?: Limits;
  readonly stopWith?: StopPolicy;
  readonly ownGroup?: boolean;
  readonly linger?: number;
  readonly encoding?: Encoding;
  readonly pty?: TerminalSettings;
  readonly retry?: RetryPolicy;
  readonly observers?: readonly Observer[];
  readonly verbose?: boolean;
  readonly via?: Remote;
  /** Where defaults have been merged in: what was set on the plan itself. A default need not suit every pipeline. */
  readonly explicit?: Settings;
}

export const NO_SETTINGS: Settings = Object.freeze({});
export const UTF8: Encoding = { name: "utf-8", lossy: false };

/** The later variables come last, which decides between two spellings of one name on Windows. */
export function overlayEnv(earlier: Env | undefined, later: Env): Env {
  const kept = Object.entries(earlier ?? {}).filter(([name]) => !Object.hasOwn(later, name));
  return { ...Object.fromEntries(kept), ...later };
}

/** Settings given again on the same plan: the later win, and the keyed ones merge. */
export function override(earlier: Settings, later: Settings): Settings {
  return {
    ...earlier,
    ...later,
    ...(later.env && { env: overlayEnv(earlier.env, later.env) }),
    ...(later.io && { io: { ...earlier.io, ...later.io } }),
    ...(later.limit && { limit: { ...earlier.limit, ...later.limit } }),
  };
}

/** `defaults` placed outside a plan's `own` settings. */
export function underlay(defaults: Settings, own: Settings): Settings {
  return {
    ...override(defaults, own),
    ...(own.cwd !== undefined && { cwd: nestDirectory(defaults.cwd, own.cwd) }),
    ...(own.cleanEnv && { env: own.env ?? {} }),
    ...(own.signals && { signals: [...(defaults.signals ?? []), ...own.signals] }),
    ...(own.observers && { observers: [...(defaults.observers ?? []), ...own.observers] }),
  };
}

/** Where `cd outer; cd inner` leads. */
export function nestDirectory(outer: string | undefined, inner: string): string {
  return outer === undefined || isAbsolute(inner) ? inner : join(outer, inner);
}
