import { closeSync, openSync, realpathSync } from "node:fs";
import { devNull } from "node:os";
import type { Worker, WorkerOptions } from "node:worker_threads";
import { codeOf, explain } from "../base/errno.js";
import { knownSecrets } from "../base/known-secrets.js";
import { nodeThreads } from "../base/lazy.js";
import { ownLocation } from "../base/modules.js";
import { ignore } from "../base/promise.js";
import { now } from "../base/timer.js";
import { ORIGINAL_ENV } from "../engine/parent/real-process.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { isPermitted, isRestricted } from "../engine/permissions.js";
import { signalProcess } from "../engine/processes/signals.js";
import { currentEngine } from "../engine/select.js";
import { Channel } from "./channel.js";
import type { Answer, FromHelper, HelperData, NewSecrets } from "./protocol.js";

/** A helper that takes this many milliseconds to start is not going to. */
const START_LIMIT = 20_000;
/** Milliseconds between two looks at whether the helper still lives. */
const LIFE_CHECK = 100;
/** What a thread and its event loop take, and one pipe. */
const NEEDED_DESCRIPTORS = 8;
const MOST_PIDS = 256;

const PERMISSION_FLAG = /^--(?:(?:experimental-)?permission$|allow-)/;

/** A thread that makes the runs of the synchronous verbs. */
export class Helper {
  readonly channel: Channel<FromHelper, Answer>;
  readonly worker: Worker;
  /** A thread keeps the time zone that it has first seen. */
  readonly zone = process.env.TZ;
  readonly #pids = new Int32Array(new SharedArrayBuffer(4 * MOST_PIDS));
  #hasLived = false;
  #secretsVersion = 0;

  /** `deadline` is when the run's own time is up. */
  constructor(deadline: number) {
    checkStart();
    const { MessageChannel, isMainThread } = nodeThreads();
    const { port1, port2 } = new MessageChannel();
    const counts = new Int32Array(new SharedArrayBuffer(8));
    const workerData: HelperData = {
      port: port2,
      counts,
      pids: this.#pids,
      location: ownLocation(),
      isCallerMain: isMainThread,
      execArgv: process.execArgv,
      isTTY: { stdout: isTerminal(1), stderr: isTerminal(2) },
    };
    this.worker = withoutPreloads({
      eval: true,
      workerData,
      transferList: [port2],
      env: nodeThreads().SHARE_ENV,
      trackUnmanagedFds: false,
      // Piped to the script's streams, these would make an EPIPE of console.log an uncaught error.
      stdout: true,
      stderr: true,
      // The portable engine forks, which takes longer for every page that the process has touched.
      resourceLimits: { maxYoungGenerationSizeMb: 2 },
    });
    this.worker.on("error", ignore).unref();
    this.channel = new Channel<FromHelper, Answer>(port1, counts, 0);
    this.receive(Math.min(deadline, now() + START_LIMIT));
  }

  newSecrets(): NewSecrets {
    if (this.#secretsVersion === knownSecrets.version) return undefined;
    this.#secretsVersion = knownSecrets.version;
    return knownSecrets.values;
  }

  /** Blocks until its next message. Throws if it dies first, or is silent until the deadline. */
  receive(deadline: number): FromHelper {
    for (;;) {
      const message = this.channel.receive(LIFE_CHECK);
      const isAlive = message ? true : this.#isAlive();
      this.#hasLived ||= isAlive === true;
      if (message) return message;
      if (isAlive === false && this.#hasLived) throw this.#giveUp("has died, as it does when it runs out of memory");
      if (now() > deadline) throw this.#giveUp("does not answer");
    }
  }

  /** Node tells of a worker's end only through the event loop. Its handle, which is not public, knows it at once. */
  #isAlive(): boolean | undefined {
    const key = Object.getOwnPropertySymbols(this.worker).find(({ description }) => description === "kHandle");
    const idleTime: number | undefined = key && Reflect.get(this.worker, key)?.loopIdleTime?.();
    return idleTime === undefined ? undefined : idleTime >= 0;
  }

  #giveUp(fate: string): Error {
    this.endStages();
    return new Error(`The thread for synchronous verbs ${fate}. Use the async verbs.`);
  }

  /** The thread itself is left alone: to terminate it while koffi watches a descriptor would abort the process. */
  endStages(): void {
    for (const pid of this.#pids.filter(Boolean)) if (signalProcess(pid, "SIGKILL")) currentEngine().reapOrphan?.(pid);
  }
}

/** There is more than one only if a callback of a synchronous run makes another. */
export const idleHelpers: Helper[] = [];

export function takeHelper(deadline: number): Helper {
  for (let helper = idleHelpers.pop(); helper; helper = idleHelpers.pop()) {
    if (helper.zone === process.env.TZ) return helper;
    void helper.worker.terminate();
  }
  return new Helper(deadline);
}

/** Why a thread has failed to start can be heard only through the event loop, so the known causes are looked for first. */
function checkStart(): void {
  const refuse = (problem: string): never => {
    throw new Error(`The synchronous verbs need a worker thread, ${problem}.`);
  };
  if (!isPermitted("worker")) refuse("which Node's permission model denies. Pass --allow-worker");
  const opened: number[] = [];
  try {
    while (opened.length < NEEDED_DESCRIPTORS) opened.push(openSync(devNull, "r"));
    realpathSync.native(".");
  } catch (error) {
    if (/^E[MN]FILE$/.test(codeOf(error) ?? "")) refuse(`which cannot start: ${explain(error)}. Raise ulimit -n`);
    if (codeOf(error) === "ENOENT" && opened.length > 0)
      refuse(
        "which cannot start in a working directory that has been deleted. Call process.chdir(), or use the async verbs",
      );
  } finally {
    for (const fd of opened) closeSync(fd);
  }
}

/** The script's preloads are not for this thread, but its limits are. Node reads NODE_OPTIONS as it makes the worker. */
function withoutPreloads(options: WorkerOptions): Worker {
  const { NODE_OPTIONS } = ORIGINAL_ENV;
  const flags = [...process.execArgv, ...(isRestricted() ? (NODE_OPTIONS?.split(/\s+/) ?? []) : [])];
  delete ORIGINAL_ENV.NODE_OPTIONS;
  try {
    const execArgv = flags.filter((flag) => PERMISSION_FLAG.test(flag));
    return new (nodeThreads().Worker)(require("#sync-helper"), { ...options, execArgv });
  } finally {
    if (NODE_OPTIONS !== undefined) ORIGINAL_ENV.NODE_OPTIONS = NODE_OPTIONS;
  }
}
