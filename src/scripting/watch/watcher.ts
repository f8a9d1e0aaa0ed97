import { dirname, relative, resolve, sep } from "node:path";
import type { FSWatcher } from "chokidar";
import { watch } from "chokidar";
import { codeOf } from "../../base/errno.js";
import { statOf } from "../../base/paths.js";
import { printable } from "../../base/printable.js";
import { deferred } from "../../base/promise.js";
import { inert, messageOf, show } from "../../base/show.js";
import { now, Timer } from "../../base/timer.js";
import { warn } from "../../base/warn.js";
import { alternatives } from "../../patterns/names.js";
import { PathPattern } from "../../patterns/path-pattern.js";
import { withSlashes } from "../../run/check/arguments.js";
import { ScriptError } from "../script-error.js";
import type { Entry } from "../steps/job-source.js";

/** In milliseconds. Changes are gathered until it has been quiet for a while, or the gathering has gone on too long. */
const [QUIET_TIME, LONGEST_GATHERING] = [100, 1000];
/** A change that a job makes as it ends is heard this many milliseconds later at most. */
const ECHO_TIME = 50;
/** So many reruns in a row, each for a change that came during the one before, are taken for a loop. */
const LOOP_LENGTH = 4;

export interface WatchListener {
  changed(entries: readonly Entry[], message: string): void;
  failed(error: unknown): void;
  /** For how many milliseconds no job has run. */
  restingFor(): number;
}

interface Watched {
  readonly entry: Entry;
  readonly wanted: readonly PathPattern[];
  readonly unwanted: readonly PathPattern[];
  /** The first of the changes that are being gathered. */
  change: { readonly path: string; readonly cameDuringRun: boolean } | undefined;
  streak: number;
}

/** Tells which jobs the changes to files concern. */
export class Watcher {
  /** Resolves when every folder is watched, so that no later change is missed. */
  readonly ready: Promise<void>;
  readonly #directory: string;
  readonly #listener: WatchListener;
  readonly #jobs: readonly Watched[];
  readonly #files: FSWatcher;
  readonly #paths = new Set<string>();
  #gathering: { readonly since: number; readonly timer: Timer } | undefined;

  constructor(entries: readonly Entry[], directory: string, listener: WatchListener) {
    const patterns = (globs: readonly string[], reach: "sources" | "every name"): PathPattern[] =>
      globs.flatMap((glob) => alternatives(withSlashes(glob))).map((glob) => new PathPattern(glob, directory, reach));
    this.#directory = resolve(directory);
    this.#listener = listener;
    this.#jobs = entries.map((entry) => ({
      entry,
      wanted: patterns(
        entry.watch.filter((glob) => !glob.startsWith("!")),
        "sources",
      ),
      unwanted: patterns(
        entry.watch.flatMap((glob) => (glob.startsWith("!") ? glob.slice(1) : [])),
        "every name",
      ),
      change: undefined,
      streak: 0,
    }));
    const ready = deferred();
    this.ready = ready.promise;
    this.#files = watch(this.#roots(), {
      ignoreInitial: true,
      ignorePermissionErrors: true,
      // It would drop the events of files that look like an editor's, which a glob may name.
      atomic: false,
      ignored: (path) =>
        !this.#jobs.some((job) => !isUnwanted(job, path) && job.wanted.some((each) => each.concerns(path))),
    })
      .on("all", (_, path) => this.#note(path))
      .on("ready", ready.resolve)
      .on("error", (error) => {
        // A link that leads nowhere, or a file that was gone before it could be watched.
        if (/^(?:ENOENT|ENOTDIR|ELOOP)$/.test(codeOf(error) ?? "")) return;
        const fix = "Watch fewer files, raise the system's limit, or set CHOKIDAR_USEPOLLING=1";
        listener.failed(new ScriptError(`The files cannot be watched: ${messageOf(error)}. ${fix}.`, 1));
        ready.resolve();
      });
  }

  /** Each is above the folder that a glob names, since that may not exist yet, or be removed and made anew. */
  #roots(): string[] {
    const isIn = (path: string, folder: string): boolean =>
      path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
    const existing = (path: string): string =>
      statOf(path)?.isDirectory() || dirname(path) === path ? path : existing(dirname(path));
    const bases = this.#jobs.flatMap(({ wanted }) => wanted.map(({ base }) => base));
    const roots = [
      ...new Set(bases.map((base) => (isIn(base, this.#directory) ? this.#directory : existing(dirname(base))))),
    ];
    return roots.filter((root) => !roots.some((other) => other !== root && isIn(root, other)));
  }

  #note(path: string): void {
    const concerned = this.#jobs.filter(
      (job) => !isUnwanted(job, path) && job.wanted.some((each) => each.covers(path)),
    );
    if (concerned.length === 0) return;
    const name = relative(this.#directory, path);
    const cameDuringRun = this.#listener.restingFor() <= ECHO_TIME;
    this.#paths.add(name);
    for (const job of concerned) job.change ??= { path: name, cameDuringRun };
    const since = this.#gathering?.since ?? now();
    this.#gathering?.timer.cancel();
    const wait = Math.max(0, Math.min(QUIET_TIME, since + LONGEST_GATHERING - now()));
    this.#gathering = { since, timer: new Timer(wait, () => this.#tell()) };
  }

  #tell(): void {
    const changed = this.#jobs.filter(({ change }) => change);
    const [first = "", ...more] = this.#paths;
    for (const job of changed) countStreak(job);
    this.#paths.clear();
    this.#gathering = undefined;
    const message = `Changed: ${inert(printable(first))}${more.length > 0 ? ` and ${more.length} more` : ""}`;
    this.#listener.changed(
      changed.map(({ entry }) => entry),
      message,
    );
  }

  close(): Promise<void> {
    this.#gathering?.timer.cancel();
    return this.#files.close();
  }
}

const isUnwanted = ({ unwanted }: Watched, path: string): boolean => unwanted.some((pattern) => pattern.covers(path));

function countStreak(job: Watched): void {
  const { path = "", cameDuringRun = false } = job.change ?? {};
  job.change = undefined;
  job.streak = cameDuringRun ? job.streak + 1 : 0;
  if (job.streak !== LOOP_LENGTH) return;
  const problem = `The job ${show(job.entry.key)} seems to trigger itself: ${LOOP_LENGTH} times in a row, ${show(path)} or another of its files changed while jobs ran`;
  warn(
    "WATCH_LOOP",
    `${problem}. If a job writes it, leave it out with ${show(`!${path.replaceAll(sep, "/")}`)} in watch.`,
  );
}
