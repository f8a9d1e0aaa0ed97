// Sends the awaited runs of a test file through the synchronous verbs, wherever those take them.
import { cmd, Pipeline } from "pipewright";
import { afterAll, beforeAll, expect } from "vitest";

import { descriptionOf } from "../../src/builder/description.js";

let count = 0;
const { prototype } = Pipeline;

for (const verb of ["run", "text", "succeeds"]) {
  const original = prototype[verb];
  prototype[verb] = async function () {
    try {
      // The test runner cannot time out a test that blocks its thread. But a timeout would take every run to the helper,
      // and on the native engine a plain one has a way of its own.
      const { plan, defaults } = descriptionOf(this);
      const needsLimit =
        (plan.settings.timeout ?? defaults?.timeout) === undefined && process.env.PIPEWRIGHT_ENGINE !== "native";
      const value = this.timeout(needsLimit ? 50_000 : undefined)[`${verb}Sync`]();
      count++;
      return value;
    } catch (error) {
      if (!(error instanceof TypeError && error.message.includes("cannot work without the event loop"))) throw error;
      return original.call(this);
    }
  };
}
// biome-ignore lint/suspicious/noThenProperty: this is what await calls
Object.defineProperty(prototype, "then", {
  value(onResult, onError) {
    return this.run().then(onResult, onError);
  },
});

// The helper thread opens a few descriptors for good.
beforeAll(() => void cmd("true").stderr("inherit").pipe("cat").runSync());
afterAll(() => expect(count).toBeGreaterThan(1));
