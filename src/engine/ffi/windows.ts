// 64-bit Windows.
import { bind, optional } from "./bind.js";
import { libuv } from "./libuv.js";

/** A Windows handle. */
export type Handle32 = number | bigint;

export const CURRENT_PROCESS = -1;
export const DUPLICATE_SAME_ACCESS = 2;
export const PROCESS_ACCESS = { terminate: 0x1, readMemory: 0x10, setQuota: 0x100, query: 0x400, queryLimited: 0x1000 };
export const JOB_FLAGS = { dieOnException: 0x400, breakaway: 0x800, silentBreakaway: 0x1000, killOnClose: 0x2000 };

// Classes of information about a job, with the size of each structure and the offsets of its fields.
export const JOB_ACCOUNTING = { id: 1, size: 48, userTime: 0, kernelTime: 8, activeProcesses: 40 };
export const JOB_PROCESS_IDS = { id: 3, size: 8 + 8 * 1024, count: 4, list: 8 };
export const JOB_LIMITS = { id: 9, size: 144, flags: 16 };
export const MEMORY_COUNTERS = { size: 72, workingSet: 16 };

/** `null` without koffi, and on 32-bit Windows, whose structures differ. Each call gives 0 when it fails. */
export const kernel32 = optional(() =>
  process.arch.endsWith("64")
    ? bind("kernel32.dll", {
        CreateJobObjectW: "intptr_t CreateJobObjectW(void *, void *)",
        AssignProcessToJobObject: "int AssignProcessToJobObject(intptr_t, intptr_t)",
        SetInformationJobObject: "int SetInformationJobObject(intptr_t, int, void *, uint)",
        QueryInformationJobObject: "int QueryInformationJobObject(intptr_t, int, void *, uint, void *)",
        TerminateJobObject: "int TerminateJobObject(intptr_t, uint)",
        IsProcessInJob: "int IsProcessInJob(intptr_t, intptr_t, void *)",
        OpenProcess: "intptr_t OpenProcess(uint, int, uint)",
        GetProcessTimes: "int GetProcessTimes(intptr_t, void *, void *, void *, void *)",
        K32GetProcessMemoryInfo: "int K32GetProcessMemoryInfo(intptr_t, void *, uint)",
        PeekNamedPipe: "int PeekNamedPipe(intptr_t, void *, uint, void *, void *, void *)",
        DuplicateHandle: "int DuplicateHandle(intptr_t, intptr_t, intptr_t, void *, uint, int, uint)",
        CloseHandle: "int CloseHandle(intptr_t)",
      })
    : null,
);

export type Kernel32 = NonNullable<ReturnType<typeof kernel32>>;

/** How many bytes wait in a pipe. `undefined` if that cannot be asked, as of a pipe that has been closed. */
export function bytesWaiting(fd: number): number | undefined {
  const count = new Uint32Array(1);
  return kernel32()?.PeekNamedPipe(libuv()?.handleOf(fd), null, 0, null, count, null) ? count[0] : undefined;
}
