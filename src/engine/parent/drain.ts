import { orElse } from "../../base/errors.js";
import { ignore } from "../../base/promise.js";
import { childProcess, outlivingOptions } from "../child-process.js";
import type { Reader } from "../handles.js";

/** Leaves a pipe to a `cat` that discards what comes, so that its writers get no SIGPIPE once the script has gone. */
export function leaveDraining(reader: Reader): void {
  if (reader.fd === undefined) return;
  orElse(undefined, () =>
    childProcess()
      .spawn("cat", [], { ...outlivingOptions(), stdio: [reader.fd, "ignore", "ignore"] })
      .on("error", ignore),
  );
  // The pipe blocks from now on.
  reader.close();
}
