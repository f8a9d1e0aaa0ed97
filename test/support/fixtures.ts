import { createHash } from "node:crypto";
import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { cmd, engineInfo, PipelineError } from "pipewright";
import { expect, onTestFinished } from "vitest";

export const ROOT = fileURLToPath(new URL("../..", import.meta.url));
export const NATIVE = engineInfo().name === "native";
/** False on a Mac, and where Linux is passed off as one. */
export const LINUX = process.platform === "linux";
/** The awaited runs of this test go through the synchronous verbs. */
export const THROUGH_SYNC = process.env.PIPEWRIGHT_TEST_PROJECT?.endsWith("-sync") === true;
/** A PATH with GNU's programs, for tests that compare with them. A real Mac has none. */
export const GNU_PATH = process.env.PIPEWRIGHT_TEST_GNU_PATH ?? (LINUX ? process.env.PATH : undefined);

/** The variable with which a Node program records what it has run, under `npm run coverage`. */
export const COVERAGE = { NODE_V8_COVERAGE: process.env.PIPEWRIGHT_TEST_COVERAGE };

/** A program with behaviour to order. */
export const script = (text, ...args) => cmd("sh", "-c", text, "sh", ...args);

/** `wc`, without the spaces that the one of macOS puts before a number. */
export const wc = (flag) => script('n=$(wc "$1") && echo $n', flag);

/** A folder that lasts as long as the test. Files whose text starts with `#!` are executable. */
export function scratch(files = {}) {
  const path = realpathSync(mkdtempSync(join(tmpdir(), "pw-test-")));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  const at = (...names) => join(path, ...names);
  const write = (name, text, mode = String(text).startsWith("#!") ? 0o755 : 0o644) => {
    mkdirSync(dirname(at(name)), { recursive: true });
    writeFileSync(at(name), text, { mode });
    return at(name);
  };
  for (const [name, text] of Object.entries(files)) write(name, text);
  return { path, at, write, read: (name) => readFileSync(at(name), "utf8") };
}

/** A stand-in for the ssh client, which runs the remote command on this machine. */
export const localSshClient = () => scratch().write("ssh", '#!/bin/sh\nfor last; do :; done; exec sh -c "$last"\n');

/** What a promise rejects with. */
export async function rejection(promise, type = Error) {
  const outcome = await Promise.resolve(promise).then(
    () => "no error",
    (error) => error,
  );
  expect(outcome).toBeInstanceOf(type);
  return outcome;
}

export const failure = (promise) => rejection(promise, PipelineError);

/** How each stage ended, as briefly as can be: 0, "SIGPIPE", "ENOENT", "skipped". */
export const endings = ({ stages }) => stages.map(({ status }) => status.code ?? status.signal ?? status.kind);

export async function collect(iterable, items = []) {
  for await (const item of iterable) items.push(item);
  return items;
}

/** The arguments of a Node process that runs `source` with the built package's exports in scope. */
export function programArgs(source) {
  const entry = JSON.stringify(join(ROOT, "dist/index.js"));
  return ["--input-type=module", "-e", `Object.assign(globalThis, await import(${entry}));\n${source}`];
}

/** A separate parent, for what a test cannot do to its own process. */
export const program = (source, ...flags) => cmd(process.execPath, flags, programArgs(source)).env(COVERAGE);

const SEED = Number(process.env.PIPEWRIGHT_TEST_SEED ?? 20_261_220);

/** A seeded share of a matrix that only repeats itself: one of `choices` for each name. A release takes them all. */
export function share(choices, name) {
  if (process.env.PIPEWRIGHT_TEST_ALL) return choices;
  return [choices[createHash("sha1").update(`${SEED} ${name}`).digest()[0] % choices.length]];
}

/** Seeded, unless PIPEWRIGHT_TEST_SEED asks for another seed. PIPEWRIGHT_TEST_SCALE multiplies the runs; CI takes a third, and a release all. */
export const runs = (count) => ({
  seed: SEED,
  numRuns: Math.ceil(
    count * Number(process.env.PIPEWRIGHT_TEST_SCALE ?? (process.env.PIPEWRIGHT_TEST_ALL ? 1 : 1 / 3)),
  ),
});

/** No time limit where the runs have been scaled up. */
export const PROPERTY_TIMEOUT = process.env.PIPEWRIGHT_TEST_SCALE ? 0 : 300_000;

export const bash = (text) => cmd("bash", "--norc", "-o", "pipefail", "-O", "globstar", "-c", "--", text);

/** A promise and its resolve function, for waiting on a callback. */
export function event() {
  let fire: (value?: unknown) => void;
  const happened = new Promise((resolve) => {
    fire = resolve;
  });
  return { happened, fire: (value?) => fire(value) };
}
