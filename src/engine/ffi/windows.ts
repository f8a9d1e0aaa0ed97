import { orElse } from "../../../base/errors.js";
import { lazy } from "../../../base/lazy.js";
import { loadKoffi } from "../../koffi.js";

/** A Windows handle. */
export type Handle32 = number | bigint;

/** The calls that are made, by their names in the Windows API. Each gives 0 when it fails. */
const SIGNATURES = {
  CreateJobObjectW: "intptr_t(void *, void *)",
  AssignProcessToJobObject: "int(intptr_t, intptr_t)",
  SetInformationJobObject: "int(intptr_t, int, void *, uint)",
  QueryInformationJobObject: "int(intptr_t, int, void *, uint, void *)",
  TerminateJobObject: "int(intptr_t, uint)",
  IsProcessInJob: "int(intptr_t, intptr_t, void *)",
  OpenProcess: "intptr_t(uint, int, uint)",
  GetProcessTimes: "int(intptr_t, void *, void *, void *, void *)",
  K32GetProcessMemoryInfo: "int(intptr_t, void *, uint)",
  PeekNamedPipe: "int(intptr_t, void *, uint, void *, void *, void *)",
  DuplicateHandle: "int(intptr_t, intptr_t, intptr_t, void *, uint, int, uint)",
  CloseHandle: "int(intptr_t)",
} as const;

export type Kernel32 = Record<
  keyof typeof SIGNATURES | "uv_get_osfhandle" | "uv_open_osfhandle",
  (...values: unknown[]) => Handle32
>;

/** `null` without koffi, and on 32-bit Windows, whose structures differ. */
export const kernel32: () => Kernel32 | null = lazy(() =>
  orElse(null, () => {
    if (!process.arch.endsWith("64")) return null;
    const koffi = loadKoffi();
    const library = koffi.load("kernel32.dll");
    const calls = Object.entries(SIGNATURES).map(([name, signature]) => [
      name,
      library.func(signature.replace("(", ` ${name}(`)),
    ]);
    const node = koffi.load(process.execPath);
    return {
      ...Object.fromEntries(calls),
      uv_get_osfhandle: node.func("intptr_t uv_get_osfhandle(int)"),
      uv_open_osfhandle: node.func("int uv_open_osfhandle(intptr_t)"),
    };
  }),
);
