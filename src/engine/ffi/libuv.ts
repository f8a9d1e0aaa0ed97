// The calls of libuv that Node's binary exports. They are the same on every system.
import { bind, optional } from "./bind.js";
import { loadKoffi } from "./koffi.js";

export const UV_NONBLOCK_PIPE = 0x40;
export const UV_SIGNAL = 16;
export const UV_RUN_NOWAIT = 2;

const CALLS = {
  pipe: "int uv_pipe(void *, int, int)",
  loopSize: "size_t uv_loop_size()",
  loopInit: "int uv_loop_init(void *)",
  loopClose: "int uv_loop_close(void *)",
  backendFd: "int uv_backend_fd(void *)",
  run: "int uv_run(void *, int)",
  handleSize: "size_t uv_handle_size(int)",
  close: "void uv_close(void *, void *)",
  signalInit: "int uv_signal_init(void *, void *)",
  signalStart: "int uv_signal_start(void *, void *, int)",
  signalStop: "int uv_signal_stop(void *)",
  handleOf: "intptr_t uv_get_osfhandle(int)",
  openHandle: "int uv_open_osfhandle(intptr_t)",
} as const;

/** `null` without koffi, and where the program that embeds Node does not export them. */
export const libuv = optional(() => {
  const calls = bind(process.platform === "win32" ? process.execPath : null, CALLS);
  return calls.loopSize() > 0 ? calls : null;
});

/** Memory that is never freed or moved. libuv keeps pointers to it, also while Node tears its heap down. */
export function allocate(size: number): unknown {
  return loadKoffi().alloc("uint8_t", Number(size));
}

/** A `uv_signal_cb`. */
export function signalCallback(listener: (signal: number) => unknown): unknown {
  const koffi = loadKoffi();
  const type = koffi.pointer(koffi.proto("void", ["void *", "int"]));
  return koffi.register((_: unknown, signal: number) => listener(signal), type);
}
