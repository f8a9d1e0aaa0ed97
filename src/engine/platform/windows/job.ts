import { ignore } from "../../../base/promise.js";
import type { CpuTime } from "../../../result/result.js";
import { childProcess } from "../../child-process.js";
import type { TrackedTree } from "../../engine.js";
import { atExit } from "../../owner/exit.js";
import { sendSignal } from "../../processes/signals.js";
import { systemProgram } from "./batch-file.js";
import type { Handle32, Kernel32 } from "./kernel32.js";
import { kernel32 } from "./kernel32.js";

// Classes of information about a job, with the size of each structure on 64-bit Windows.
const ACCOUNTING = { id: 1, size: 48 };
const PROCESS_IDS = { id: 3, size: 8 + 8 * 1024 };
const LIMITS = { id: 9, size: 144 };
const LIMIT_FLAGS_AT = 16;
const KILL_ON_JOB_CLOSE = 0x2000;
const BREAKAWAY_OK = 0x800;
/** What libuv sets beside that: BREAKAWAY_OK, SILENT_BREAKAWAY_OK and DIE_ON_UNHANDLED_EXCEPTION. */
const OTHER_FLAGS_OF_NODE_JOB = BREAKAWAY_OK | 0x1000 | 0x400;
const [TERMINATE, VM_READ, SET_QUOTA, QUERY, QUERY_LIMITED] = [0x1, 0x10, 0x100, 0x400, 0x1000];
/** Handles are small multiples of four. */
const HIGHEST_HANDLE = 0x10000;

/** Puts a new process in a Job Object. Without koffi, `taskkill` walks what it can still find of the tree. */
export function trackTree(pid: number, kill: () => void): TrackedTree {
  const api = kernel32();
  const child = api?.OpenProcess(TERMINATE | SET_QUOTA | QUERY, 0, pid);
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
    this.#setFlags(job, KILL_ON_JOB_CLOSE | BREAKAWAY_OK);
  }

  #query({ id, size }: typeof LIMITS): Buffer {
    const facts = Buffer.alloc(size);
    if (!this.#released) this.#api.QueryInformationJobObject(this.#job, id, facts, size, null);
    return facts;
  }

  #setFlags(job: Handle32, flags: number): void {
    const limits = Buffer.alloc(LIMITS.size);
    limits.writeUInt32LE(flags, LIMIT_FLAGS_AT);
    if (!this.#released) this.#api.SetInformationJobObject(job, LIMITS.id, limits, limits.length);
  }

  kill(): void {
    if (!this.#released) this.#api.TerminateJobObject(this.#job, 1);
  }

  isAlive(): boolean {
    return this.#query(ACCOUNTING).readUInt32LE(40) > 0;
  }

  residentBytes(): number {
    let sum = 0;
    for (const pid of this.#released ? [] : membersOf(this.#api, this.#job)) {
      const member = this.#api.OpenProcess(QUERY_LIMITED | VM_READ, 0, pid);
      if (!member) continue;
      const counters = Buffer.alloc(72);
      this.#api.K32GetProcessMemoryInfo(member, counters, counters.length);
      this.#api.CloseHandle(member);
      sum += Number(counters.readBigUInt64LE(16));
    }
    return sum;
  }

  /** Wine keeps no account for a job, so the child's own times are the least that is reported. */
  cpu(): CpuTime {
    const [created, exited, kernel, user] = Array.from({ length: 4 }, () => new BigUint64Array(1));
    if (!this.#released) this.#api.GetProcessTimes(this.#child, created, exited, kernel, user);
    const account = this.#query(ACCOUNTING);
    const milliseconds = (at: number, own?: BigUint64Array): number =>
      Math.max(Number(account.readBigUInt64LE(at)), Number(own?.[0])) / 10_000;
    return { userMs: milliseconds(0, user), systemMs: milliseconds(8, kernel) };
  }

  /** Node has put the child in a job of its own too, which none of our job's members can leave. */
  detach(): void {
    if (this.#released || keptJobs.has(this.#job)) return;
    this.#setFlags(this.#job, BREAKAWAY_OK);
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
  const ids = Buffer.alloc(PROCESS_IDS.size);
  api.QueryInformationJobObject(job, PROCESS_IDS.id, ids, ids.length, null);
  return Array.from({ length: ids.readUInt32LE(4) }, (_, index) => ids.readUInt32LE(8 + 8 * index));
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
