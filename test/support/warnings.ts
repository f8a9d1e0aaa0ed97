import { vi } from "vitest";

/** Collects the process warnings of the rest of the test, in place of printing them. */
export function collectWarnings() {
  const warnings = [];
  vi.spyOn(process, "emitWarning").mockImplementation((warning) => void warnings.push(warning));
  return warnings;
}
