// What a script says when `set -e` ends it for a program's failure, where bash says nothing.

import type { CallSite } from "../base/call-site.js";
import { placeOf } from "../base/call-site.js";
import type { Result } from "../result/result.js";
import { rowsOf, table } from "../result/table.js";

/** The programs of a shell's latest command, with those of its pipe's stages and its subshells. */
export class LastRuns {
  /** Where the module built the latest template. */
  site: CallSite | undefined;
  #runs: readonly { readonly result: Result; readonly site: CallSite | undefined }[] = [];

  constructor(parent: LastRuns | undefined) {
    this.site = parent?.site;
  }

  ended(result: Result): void {
    this.#runs = [{ result, site: this.site }];
  }

  takeFrom(subshells: readonly LastRuns[]): void {
    this.#runs = subshells.flatMap((each) => each.#runs);
  }

  clear(): void {
    this.#runs = [];
  }

  /** The table of stages and the module's line, if one of these runs has ended with that status. */
  describe(status: number): string | undefined {
    const failed = this.#runs.findLast(({ result }) => result.exitCode === status);
    if (!failed) return undefined;
    const rows = rowsOf(this.#runs.flatMap(({ result }) => result.stages)).map((row) => ({
      ...row,
      hidesArguments: true,
    }));
    const { stoppedBy } = failed.result;
    const heading = stoppedBy ? `stopped by ${stoppedBy}, with status ${status}` : `failed with status ${status}`;
    return [heading, ...table(rows, () => []), ...(failed.site ? [`    at ${placeOf(failed.site)}`] : [])].join("\n");
  }
}
