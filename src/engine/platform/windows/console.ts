import { closeSync, openSync } from "node:fs";
import { orElse } from "../../../base/errors.js";
import { lazy } from "../../../base/lazy.js";
import { readBytes } from "../../../base/paths.js";

const GUI_SUBSYSTEM = 2;

const hasConsole = lazy(() => orElse(false, () => closeSync(openSync("\\\\.\\CONOUT$", "r+")) === undefined));

/**
 * Windows makes a console window for a console program whose parent has none. Hiding prevents that, but would also
 * hide a program's own first window, so it is kept to that case.
 */
export function needsHiding(file: string): boolean {
  return !hasConsole() && orElse(0, () => subsystemOf(file)) !== GUI_SUBSYSTEM;
}

/** The DOS header says at 0x3C where the PE header is, and that has the subsystem 92 bytes in. */
function subsystemOf(file: string): number {
  return readBytes(file, readBytes(file, 0x3c, 4).readUInt32LE() + 92, 2).readUInt16LE();
}
