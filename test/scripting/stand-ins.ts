// What the tests of scripts put in place of the screen, of a long wait, and of a signal.
import { createHook } from "node:async_hooks";
import { onTestFinished, vi } from "vitest";
import { registerBody, script } from "../../src/run/supervise/script.js";

/** Takes both outputs for the rest of the test. The function gives what has come so far, without times, pids and stacks. */
export function captureOutput() {
  const written = [];
  for (const stream of [process.stdout, process.stderr])
    vi.spyOn(stream, "write").mockImplementation(
      (chunk, ...rest) => written.push(chunk) && (rest.at(-1)?.call?.() ?? true),
    );
  return () => written.join("").replace(/^ +at .*\n|pid \d+ +|(?: in)? +\(?[\d.]+ ?m?s\)?$/gm, "");
}

/**
 * Holds back the timeouts of these lengths for the rest of the test, so that it says when they fire. The library keeps
 * Node's own `setTimeout`, which fake timers do not reach.
 */
export function heldTimeouts(...lengths) {
  const held = new Map();
  const hook = createHook({
    init(_id, type, _trigger, timeout) {
      const length = type === "Timeout" && Math.round(timeout._idleTimeout);
      if (!lengths.includes(length)) return;
      held.set(timeout, { length, call: timeout._onTimeout });
      timeout._idleTimeout = 1e6;
    },
  }).enable();
  onTestFinished(() => void hook.disable());
  const pending = (length) =>
    [...held].flatMap(([timeout, own]) => (own.length === length && !timeout._destroyed ? timeout : []));
  function fire(length) {
    for (const timeout of pending(length)) {
      clearTimeout(timeout);
      held.get(timeout).call();
    }
  }
  return { pending, fire };
}

/** Has the script count as stopped until `action` has settled. */
export async function whileScriptIsStopped(action) {
  const unregister = registerBody();
  script.stopped = { why: "the script is stopped" };
  try {
    return await action();
  } finally {
    script.revive();
    unregister();
  }
}
