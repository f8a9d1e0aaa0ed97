import { mkdtempSync, realpathSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { CallSite } from "../../base/call-site.js";
import { removeFolder } from "../../base/remove-folder.js";
import type { Pipeline } from "../../builder/pipeline.js";
import type { Lifetime } from "../../run/state/lifetime.js";
import { currentLifetime } from "../../run/supervise/script.js";
import { Body } from "./body.js";
import { DeferredJob } from "./deferred-job.js";

function innermostBody(caller: string): Body {
  for (let each: Lifetime | undefined = currentLifetime(); each; each = each.parent)
    if (each instanceof Body && each.takesDeferred) return each;
  throw new TypeError(
    `${caller}: no body is running whose end it could wait for. Call it inside main(), a step or a task.`,
  );
}

export function deferJob(job: Pipeline | (() => unknown), site: CallSite): void {
  innermostBody("defer()").defer(new DeferredJob(job, site));
}

export function makeTempDir(site: CallSite): string {
  const body = innermostBody("tempDir()");
  // On a Mac the temporary folder lies behind a link, and programs print its real path.
  const path = realpathSync(mkdtempSync(join(tmpdir(), "pipewright-")));
  body.defer(new DeferredJob(() => removeFolder(path), site, true));
  return path;
}
