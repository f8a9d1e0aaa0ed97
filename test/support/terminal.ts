import { vi } from "vitest";
import { LINUX } from "./fixtures.js";

/** Opens a pipeline on a real terminal. On Linux that takes the native engine; the program on it uses the engine under test. */
export function onTerminal(pipeline, options = {}) {
  const { PIPEWRIGHT_ENGINE } = process.env;
  if (LINUX) vi.stubEnv("PIPEWRIGHT_ENGINE", "native");
  const session = pipeline
    .env({ ...(PIPEWRIGHT_ENGINE && { PIPEWRIGHT_ENGINE }), TERM: "xterm" })
    .pty(options)
    .open();
  vi.stubEnv("PIPEWRIGHT_ENGINE", PIPEWRIGHT_ENGINE);
  return session;
}
