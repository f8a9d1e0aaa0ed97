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
const recordsOnce = active === "record-once";
const recorded = new Set(recordsOnce ? attempt(() => readFileSync(`${FOLDER}/reached`, "utf8").split("\n")) : []);

/** While none is on, it records the tests in which a mutant would have made a difference, or only that one did. */
export function skips(id) {
  if (!recordsOnce && active !== "record") return active === String(id);
  const line = recordsOnce ? String(id) : `${id} ${process.env.PIPEWRIGHT_TEST_ID}`;
  if (!recorded.has(line)) attempt(() => appendFileSync(`${FOLDER}/reached`, `${line}\n`));
  recorded.add(line);
  return false;
}

export const force = (id, value, forced) => (Boolean(value) !== forced && skips(id) ? forced : value);
export const flip = (id, value) => (skips(id) ? !value : value);
