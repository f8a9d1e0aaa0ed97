// The module that a mutated source calls. A file says which mutant is on, since a test may clear the environment.
import { appendFileSync, readFileSync } from "node:fs";

const FOLDER = "/tmp/mutation";

function attempt(action) {
  try {
    return action();
  } catch {
    // A test may have used up the descriptors, or forbidden all files.
  }
}

const active = attempt(() => readFileSync(`${FOLDER}/active`, "utf8"));
const recorded = new Set();

/** While none is on, it records the tests in which a mutant would have made a difference. */
export function skips(id) {
  if (active !== "none") return active === String(id);
  const line = `${id} ${process.env.PIPEWRIGHT_TEST_ID}\n`;
  if (!recorded.has(line)) attempt(() => appendFileSync(`${FOLDER}/reached`, line));
  recorded.add(line);
  return false;
}

export const force = (id, value, forced) => (Boolean(value) !== forced && skips(id) ? forced : value);
export const flip = (id, value) => (skips(id) ? !value : value);
