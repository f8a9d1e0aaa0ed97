import { join } from "node:path";
import { cmd } from "pipewright";
import { expect, test } from "vitest";
import { ROOT } from "../support/fixtures.js";
import { ENGINES } from "../support/host.js";

// `npm run test:platforms` runs the same files under Wine and qemu, so only a release repeats them here.
test.runIf(process.env.PIPEWRIGHT_TEST_ALL).each(ENGINES)(
  "the tests for every platform pass here, on the %s engine",
  { timeout: 300_000 },
  async (engine) => {
    const suite = cmd(process.execPath, join(ROOT, "scripts/platforms.js"), "host").env({ PIPEWRIGHT_ENGINE: engine });
    expect((await suite).stdout.match(/ fail 0$/gm)).toHaveLength(8);
  },
);
