import { ignore } from "../../../base/promise.js";
import type { CpuTime } from "../../../result/result.js";
import { childProcess } from "../../child-process.js";
import type { TrackedTree } from "../../engine.js";
import type { Handle32, Kernel32 } from "../../ffi/windows.js";
import {
  JOB_ACCOUNTING,
  JOB_FLAGS,
  JOB_LIMITS,
  JOB_PROCESS_IDS,
  kernel32,
  MEMORY_COUNTERS,
  PROCESS_ACCESS,
} from "../../ffi/windows.js";
import { atExit } from "../../owner/exit.js";
import { sendSignal } from "../../processes/signals.js";
import { systemProgram } from "./batch-file.js";

/** What libuv sets on Node's own job, apart from `killOnClose`. */
const OTHER_FLAGS_OF_NODE_JOB = JOB_FLAGS.breakaway | JOB_FLAGS.silentBreakaway | JOB_FLAGS.dieOnException;
/** Handles are small multiples of four. */
const HIGHEST_HANDLE = 0x10000;

/** Puts a new process in a Job Object. Without koffi, `taskkill` walks what it can still find of the tree. */
export function trackTree(pid: number, kill: () => void): TrackedTree {
  const api = kernel32();
  const child = api?.OpenProcess(PROCESS_ACCESS.terminate | PROCESS_ACCESS.setQuota | PROCESS_ACCESS.query, 0, pid);
  const job = child ? api?.CreateJobObjectW(null, null) : 0;
  if (api && child && job && api.AssignProcessToJobObject(job, child)) return new JobObject(api, job, child);
  for (const handle of [child, job]) if (handle) api?.CloseHandle(handle);
  return {
    kill(childIsAlive) {
      if (!childIsAlive) return;
      childProcess().spawnSync(systemProgram("taskkill.exe"), ["/T", "/F", "/PID", String(pid)], {
        stdio: "ignore",
        windowsHide: true,
        timeout: 2000,
      });
      kill();
    },
    isAlive: () => false,
    residentBytes: () => 0,
    cpu: () => undefined,
    detach: ignore,
    release: ignore,
  };
}

/** A stage with all its descendants. Windows ends them when the parent's handle closes, however the parent dies. */
class JobObject implements TrackedTree {
  readonly #api: Kernel32;
  readonly #job: Handle32;
  readonly #child: Handle32;
  #released = false;

  constructor(api: Kernel32, job: Handle32, child: Handle32) {
    this.#api = api;
    this.#job = job;
    this.#child = child;
    this.#setFlags(job, JOB_FLAGS.killOnClose | JOB_FLAGS.breakaway);
  }

  #query({ id, size }: typeof JOB_ACCOUNTING): Buffer {
    const facts = Buffer.alloc(size);
    if (!this.#released) this.#api.QueryInformationJobObject(this.#job, id, facts, size, null);
    return facts;
  }

  #setFlags(job: Handle32, flags: number): void {
    const limits = Buffer.alloc(JOB_LIMITS.size);
    limits.writeUInt32LE(flags, JOB_LIMITS.flags);
    if (!this.#released) this.#api.SetInformationJobObject(job, JOB_LIMITS.id, limits, limits.length);
  }

  kill(): void {
    if (!this.#released) this.#api.TerminateJobObject(this.#job, 1);
  }

  isAlive(): boolean {
    return this.#query(JOB_ACCOUNTING).readUInt32LE(JOB_ACCOUNTING.activeProcesses) > 0;
  }

  residentBytes(): number {
    let sum = 0;
    for (const pid of this.#released ? [] : membersOf(this.#api, this.#job)) {
      const member = this.#api.OpenProcess(PROCESS_ACCESS.queryLimited | PROCESS_ACCESS.readMemory, 0, pid);
      if (!member) continue;
      const counters = Buffer.alloc(MEMORY_COUNTERS.size);
      this.#api.K32GetProcessMemoryInfo(member, counters, counters.length);
      this.#api.CloseHandle(member);
      sum += Number(counters.readBigUInt64LE(MEMORY_COUNTERS.workingSet));
    }
    return sum;
  }

  /** Wine keeps no account for a job, so the child's own times are the least that is reported. */
  cpu(): CpuTime {
    const [created, exited, kernel, user] = Array.from({ length: 4 }, () => new BigUint64Array(1));
    if (!this.#released) this.#api.GetProcessTimes(this.#child, created, exited, kernel, user);
    const account = this.#query(JOB_ACCOUNTING);
    const milliseconds = (at: number, own?: BigUint64Array): number =>
      Math.max(Number(account.readBigUInt64LE(at)), Number(own?.[0])) / 10_000;
    return {
      userMs: milliseconds(JOB_ACCOUNTING.userTime, user),
      systemMs: milliseconds(JOB_ACCOUNTING.kernelTime, kernel),
    };
  }

  /** Node has put the child in a job of its own too, which none of our job's members can leave. */
  detach(): void {
    if (this.#released || keptJobs.has(this.#job)) return;
    this.#setFlags(this.#job, JOB_FLAGS.breakaway);
    keptJobs.add(this.#job);
    if (!isNodeJobDisarmed) isNodeJobDisarmed = this.#disarmNodeJob();
  }

  /** Has Node's job stop killing its members, and does that in its place for those that are not ours to spare. */
  #disarmNodeJob(): boolean {
    const api = this.#api;
    for (let handle = 4; handle < HIGHEST_HANDLE; handle += 4) {
      if (handle === Number(this.#job) || !isInJob(api, this.#child, handle)) continue;
      this.#setFlags(handle, OTHER_FLAGS_OF_NODE_JOB);
      atExit(() => endUnspared(api, handle));
      return true;
    }
    return false;
  }

  release(): void {
    if (this.#released) return;
    // What is still running is a daemon, such as those of adb and gradle, which outlives a plain `spawn` too.
    if (this.isAlive()) this.detach();
    else keptJobs.delete(this.#job);
    this.#released = true;
    if (!keptJobs.has(this.#job)) this.#api.CloseHandle(this.#job);
    this.#api.CloseHandle(this.#child);
  }
}

/** The jobs whose members may outlive the script. */
const keptJobs = new Set<Handle32>();
let isNodeJobDisarmed = false;

function membersOf(api: Kernel32, job: Handle32): number[] {
  const ids = Buffer.alloc(JOB_PROCESS_IDS.size);
  api.QueryInformationJobObject(job, JOB_PROCESS_IDS.id, ids, ids.length, null);
  return Array.from({ length: ids.readUInt32LE(JOB_PROCESS_IDS.count) }, (_, index) =>
    ids.readUInt32LE(JOB_PROCESS_IDS.list + 8 * index),
  );
}

function isInJob(api: Kernel32, member: Handle32, job: Handle32): boolean {
  const answer = new Int32Array(1);
  return Boolean(api.IsProcessInJob(member, job, answer) && answer[0]);
}

/** Ends the children of `child_process`, as Node's job would have. */
function endUnspared(api: Kernel32, job: Handle32): void {
  const spared = new Set([process.pid, ...[...keptJobs].flatMap((kept) => membersOf(api, kept))]);
  for (const pid of membersOf(api, job)) if (!spared.has(pid)) sendSignal(pid, "SIGKILL");
}
