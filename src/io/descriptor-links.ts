import { lstatSync, readlinkSync } from "node:fs";
import { dirname } from "node:path";
import { orElse } from "../base/errors.js";
import { within } from "../base/paths.js";
import { descriptorNamed } from "../plan/order.js";

const MOST_LINKS = 8;

/** The descriptor that a link leads to, as a log's often does to /dev/stdout. Opened here, that would be the script's own. */
export function descriptorBehind(link: string): number | undefined {
  return orElse(undefined, () => {
    let path = link;
    for (let count = 0; count < MOST_LINKS && lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink(); count++) {
      path = within(dirname(path), readlinkSync(path));
      if (descriptorNamed(path) !== undefined) return descriptorNamed(path);
    }
    return undefined;
  });
}
