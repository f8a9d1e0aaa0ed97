// What a test of one module puts in place of the clock and of the system.

import { onTestFinished, vi } from "vitest";
import { foreignResources } from "../../src/base/active-resources.js";
import { platform } from "../../src/engine/platform/current.js";

/** Stops the library's clock for the rest of the test, and gives the function that moves it on by milliseconds. */
export function stoppedClock() {
  let time = Math.ceil(process.uptime()) * 1000;
  vi.spyOn(process, "uptime").mockImplementation(() => time / 1000);
  return (milliseconds) => {
    time += milliseconds;
  };
}

/** Gives an object other properties for the rest of the test. */
export function override(object, properties) {
  for (const [name, value] of Object.entries(properties)) {
    const before = Object.getOwnPropertyDescriptor(object, name);
    Object.defineProperty(object, name, { value, configurable: true, writable: true, enumerable: true });
    onTestFinished(() => void (before ? Object.defineProperty(object, name, before) : delete object[name]));
  }
}

/** Has the library take the system to have other traits, such as those of Windows. */
export const withTraits = (traits) => override(platform, traits);

/** Calls a function while `process.platform` has another value. */
export function onSystem(name, action) {
  const own = process.platform;
  Object.defineProperty(process, "platform", { value: name });
  try {
    return action();
  } finally {
    Object.defineProperty(process, "platform", { value: own });
  }
}

/** Whether a promise has settled by the time that the event loop has turned a few times. */
export async function hasSettled(promise) {
  let isSettled = false;
  const note = () => {
    isSettled = true;
  };
  Promise.resolve(promise).then(note, note);
  for (let turn = 0; turn < 6; turn++) await new Promise(setImmediate);
  return isSettled;
}

const timersIn = (types) => types.filter((type) => type === "Timeout").length;

/** How many of the library's timers keep the script alive. */
export const pendingTimers = () => timersIn(process.getActiveResourcesInfo()) - timersIn(foreignResources());
