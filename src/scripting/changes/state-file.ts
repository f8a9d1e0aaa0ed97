// What is kept of a job's last success. It is a cache: whatever is wrong with it means that the job runs.

import { randomUUID } from "node:crypto";
import {
  accessSync,
  constants,
  mkdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { hostname } from "node:os";
import { dirname } from "node:path";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { lazy } from "../../base/lazy.js";
import { Timer } from "../../base/timer.js";
import { onProcessEnd } from "../../engine/owner/owner.js";
import { exists } from "../../engine/processes/signals.js";
import type { AbsentFiles } from "./absent-files.js";
import type { FileState, Snapshot } from "./snapshot.js";
import { hashOf } from "./snapshot.js";

const FORMAT = 3;

/** In milliseconds: how often the holder of a lock shows that it lives, and how long it may be silent. */
const [HEARTBEAT, LONGEST_SILENCE] = [5000, 120_000];

/** All that a job depends on. */
export interface Fingerprint {
  /** Hashes, each by what a message calls it. */
  readonly facts: Readonly<Record<string, string>>;
  readonly variables: Readonly<Record<string, string>>;
  /** They are read from the file only if the stamp does not settle it. */
  readonly inputs: () => Snapshot;
  readonly stamp: string | undefined;
  /** The script, package.json and the lockfile. */
  readonly tools: Snapshot;
  /** The files that the runs of its last success have read. */
  readonly read: Snapshot;
}

export interface Success extends Fingerprint {
  readonly absent: AbsentFiles;
  readonly outputs: Snapshot;
  /** For the jobs that need it. It changes when its outputs do or, if it has none, whenever it runs. */
  readonly version: string;
}

export class StateFile {
  readonly #path: string;
  readonly #lock: string;

  constructor(path: string) {
    [this.#path, this.#lock] = [path, `${path}.lock`];
  }

  read(): Success | undefined {
    return orElse(undefined, () => {
      // A success that could not be taken back must not count.
      accessSync(dirname(this.#path), constants.W_OK);
      const bytes = readFileSync(this.#path);
      const [start, body] = [bytes.indexOf("\n"), bytes.subarray(bytes.indexOf("\n") + 1)];
      if (bytes.toString("latin1", 0, start) !== `${FORMAT} ${hashOf(body)}`) return undefined;
      const middle = body.indexOf("\n");
      const data = JSON.parse(body.toString("utf8", 0, middle));
      const inputs = lazy(() => new Map<string, FileState>(JSON.parse(body.toString("utf8", middle))));
      return {
        ...data,
        inputs,
        tools: new Map(data.tools),
        read: new Map(data.read),
        outputs: new Map(data.outputs),
      } as Success;
    });
  }

  write({ inputs, tools, read, outputs, ...rest }: Success): void {
    const parts = [{ ...rest, tools: [...tools], read: [...read], outputs: [...outputs] }, [...inputs()]];
    const body = parts.map((part) => JSON.stringify(part)).join("\n");
    const partial = `${this.#path}.${process.pid}`;
    try {
      writeFileSync(partial, `${FORMAT} ${hashOf(body)}\n${body}`, { mode: 0o600 });
      renameSync(partial, this.#path);
    } catch {
      orElse(undefined, () => rmSync(partial, { force: true }));
    }
  }

  forget(): void {
    orElse(undefined, () => rmSync(this.#path, { force: true, recursive: true }));
  }

  /** Keeps other scripts from running the job meanwhile. Gives the pid of one that holds the lock, if one does. */
  lock(): Lock | number {
    const own = `${process.pid} ${hostname()} ${randomUUID()}`;
    for (let tries = 0; tries < 2; tries++) {
      try {
        mkdirSync(dirname(this.#lock), { recursive: true });
        writeFileSync(this.#lock, own, { flag: "wx" });
        break;
      } catch (error) {
        const holder = codeOf(error) === "EEXIST" ? holderOf(this.#lock) : undefined;
        if (holder !== undefined) return holder;
        orElse(undefined, () => rmSync(this.#lock, { force: true, recursive: true }));
      }
    }
    return new Lock(this.#lock, own);
  }
}

/** The texts of the locks that this thread holds. */
const held = new Set<string>();

function holderOf(lock: string): number | undefined {
  const [text, age] = orElse(
    ["", Infinity],
    () => [readFileSync(lock, "utf8"), Date.now() - statSync(lock).mtimeMs] as const,
  );
  const [pid, host] = text.split(" ");
  // It has been made just now, and is about to be written.
  if (text === "") return age < 1000 ? 0 : undefined;
  const isAlive = Number(pid) === process.pid ? held.has(text) : exists(Number(pid));
  return host === hostname() && isAlive && age < LONGEST_SILENCE ? Number(pid) : undefined;
}

export class Lock {
  readonly #path: string;
  readonly #text: string;
  readonly #unhook = onProcessEnd(() => this.release(), "last");
  #timer: Timer | undefined;

  constructor(path: string, text: string) {
    [this.#path, this.#text] = [path, text];
    held.add(text);
    this.#beat();
  }

  #beat(): void {
    this.#timer = new Timer(HEARTBEAT, () => {
      orElse(undefined, () => utimesSync(this.#path, new Date(), new Date()));
      this.#beat();
    }).keepAlive(false);
  }

  /** It is not if it could not be written, or if another script has taken it for abandoned. */
  get isHeld(): boolean {
    return orElse("", () => readFileSync(this.#path, "utf8")) === this.#text;
  }

  release(): void {
    this.#timer?.cancel();
    this.#unhook();
    held.delete(this.#text);
    if (this.isHeld) orElse(undefined, () => rmSync(this.#path));
  }
}
