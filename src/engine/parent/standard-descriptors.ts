import { fstatSync, openSync } from "node:fs";
import { devNull } from "node:os";
import { codeOf } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";

/**
 * Opens the null device in place of a stdin, stdout or stderr that the script has closed, as Node does when it starts.
 * Otherwise a pipe of ours would get that number and with it the script's output, and libuv aborts rather than close one.
 */
export function fillStandardDescriptors(): void {
  for (let fd = 0; fd <= 2; fd++) {
    try {
      fstatSync(fd);
    } catch (error) {
      // The lowest free number is given out first.
      if (codeOf(error) === "EBADF") orElse(undefined, () => openSync(devNull, "r+"));
    }
  }
}
