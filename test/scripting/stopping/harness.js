// The programs of a generated script, and what stops it. All of them write to the file "log".
import { spawnSync } from "node:child_process";
import { appendFileSync, existsSync, writeFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { cmd, parallel, service } from "pipewright";

const { CAUSE, SIGNAL } = process.env;
const untilFile = (name) => `until [ -e ${name} ]; do sleep 0.01; done`;

export const log = (line) => appendFileSync("log", `${line}\n`);

const signals = {
  signal: () => process.kill(process.pid, SIGNAL),
  group: () => process.kill(-process.pid, SIGNAL),
  // The test presses Ctrl-C when it sees the word, and that ends this program.
  key: () => spawnSync("sh", ["-c", "echo now; exec sleep 600"], { stdio: "inherit" }),
};

let hasStruck = false;

function bringStop() {
  // p-retry comes by again.
  if (hasStruck) return;
  hasStruck = true;
  if (!signals[CAUSE]) return writeFileSync("strike", "");
  // Outside a body, the script may die on the spot.
  log("stop");
  signals[CAUSE]();
  writeFileSync("stopped", "");
}

export async function strike() {
  bringStop();
  while (!existsSync("stopped")) await setTimeout(2);
}

export const work = (id, meetsStop) =>
  cmd("sleep", meetsStop ? 600 : 0).observe({
    onStart() {
      log(`work ${id}`);
      if (meetsStop) bringStop();
    },
  });

export function clean(id, meetsStop) {
  const wait = meetsStop ? `${untilFile("stopped")}; sleep 0.1;` : "";
  const run = cmd("sh", "-c", `${wait} echo "clean $0" >> log`, id).observe({
    onStart: () => meetsStop && bringStop(),
  });
  // The kernel gives these signals to every program of the group.
  return CAUSE === "key" || CAUSE === "group" ? run.ownGroup() : run;
}

export async function later(pipeline) {
  await setTimeout(1);
  await pipeline;
}

const failing = cmd("sh", "-c", `${untilFile("strike")}; exit 3`);
const database = service(cmd("sh", "-c", `trap 'echo service >> log; exit' TERM; echo up; ${untilFile("never")}`), {
  ready: "up",
});

/** Runs a body with a service, and beside what is to fail. */
export function beside(body) {
  const noting = async (context) => {
    context.signal.addEventListener("abort", () => {
      log("stop");
      writeFileSync("stopped", "");
    });
    await body(context);
  };
  const causes = {
    sibling: () => parallel([failing, noting], { concurrency: 2 }),
    service: () => service(failing).use(noting),
  };
  return database.use(causes[CAUSE] ?? body);
}
