// Scripts made of all that can meet a signal, each with the point at which it has one. They log what they do to a file.
import fc from "fast-check";

const LEAVES = [
  "pause",
  "listening pause",
  "awaited",
  "started",
  "sync",
  "builtin",
  "always",
  "sync always",
  "nothrow",
];

const { block } = fc.letrec((tie) => ({
  block: fc.array(tie("item"), { minLength: 1, maxLength: 3 }),
  item: fc.oneof(
    { maxDepth: 3 },
    { weight: 3, arbitrary: fc.constantFrom(...LEAVES) },
    fc.tuple(fc.constantFrom("step", "try"), tie("block")),
    fc.tuple(fc.constantFrom("parallel", "branches"), tie("block"), tie("block")),
  ),
}));

export const scripts = fc.record({
  block,
  underMain: fc.constantFrom(true, true, false),
  hasTrap: fc.boolean(),
  signal: fc.constantFrom("SIGINT", "SIGTERM", "SIGHUP"),
  point: fc.nat(30),
  moment: fc.constantFrom("before", "during"),
});

const countLeaves = (items) =>
  items.reduce((sum, item) => sum + (typeof item === "string" ? 1 : countLeaves(item.slice(1).flat())), 0);

/** `byKey` has the script wait for Ctrl-C at its point, in place of signalling itself. */
export function sourceOf({ block, underMain, hasTrap, signal, point, moment }, logFile, byKey) {
  const chosen = point % countLeaves(block);
  let [leaves, blocks] = [0, 0];
  const leaf = (kind) => {
    const id = leaves++;
    const isHere = id === chosen;
    const isDuring = isHere && moment === "during" && !kind.includes("pause");
    const work = `work(${id}, ${isDuring}${kind === "builtin" ? ', "prefer"' : ""})`;
    const always = `${work}.always(logged("always ${id}"))`;
    const code = {
      pause: "await setTimeout(20);",
      "listening pause": "await setTimeout(20, 0, { signal });",
      awaited: `await ${work};`,
      nothrow: `await ${work}.nothrow(); ${work.replace("true", "false")}.nothrow().runSync();`,
      builtin: `await ${work};`,
      started: `{ const running = ${work}.start(); await setTimeout(1); await running.wait(); }`,
      sync: `${work}.runSync();`,
      always: `await ${always};`,
      "sync always": `${always}.runSync();`,
    }[kind];
    return (isHere && !isDuring ? "strike(); " : "") + code;
  };
  const body = (items) => items.map(item).join("\n");
  const item = (each) => {
    if (typeof each === "string") return leaf(each);
    const [kind, ...inner] = each;
    const id = blocks++;
    const functions = inner.map((items) => `async () => { ${body(items)} }`);
    if (kind === "step") return `await step("${id}", ${functions});`;
    // If a branch that knows nothing of the signal ends last, the code after the branches knows nothing either.
    const mayBeUnaware = /^(?=.*"branches")(?=.*"pause")/.test(JSON.stringify(inner));
    if (kind === "try") return `await guarded("${mayBeUnaware ? "unaware-" : ""}${id}", ${functions});`;
    // Without main, a signal in the first moments of a lone run is heard only when the event loop turns.
    if (!underMain) return functions.map((each) => `await (${each})();`).join("\n");
    return kind === "parallel" ? `await parallel([${functions}], { concurrency: 2 });` : `await both(${functions});`;
  };
  const whole = `async ({ signal }) => { ${body(block)} await setTimeout(1); await work("last"); }`;
  const strike = byKey
    ? 'spawnSync("sh", ["-c", "echo now; exec sleep 600"], { stdio: "inherit" }); while (isOtherThreadAwake()) {}'
    : `process.kill(process.pid, "${signal}")`;
  // The kernel may give the key's signal to another thread. It has come once that thread sleeps again.
  return `import { appendFileSync, existsSync, readdirSync, readFileSync } from "node:fs"; import { spawnSync } from "node:child_process";
    import { setTimeout } from "node:timers/promises";
    import { cmd, main, parallel, step } from "pipewright"; import { run, trap } from "pipewright/runtime";
    const log = (line) => appendFileSync(${JSON.stringify(logFile)}, line + "\\n");
    const isOtherThreadAwake = () => existsSync("/proc/self/task") && readdirSync("/proc/self/task").some((id) => {
      try { return id !== String(process.pid) && /^State:\\s+[RD]/m.test(readFileSync("/proc/self/task/" + id + "/status", "utf8")); } catch {}
    });
    const strike = () => { ${strike}; log("signal"); };
    const logged = (line) => cmd("sh", "-c", 'echo "$1" >> "$0"', ${JSON.stringify(logFile)}, line);
    const work = (id, strikes, builtins = "never") => cmd("sleep", strikes ? 600 : 0).builtins(builtins)
      .observe({ onStart: () => { log("work " + id); if (strikes) strike(); } });
    const both = async (...branches) => { for (const { reason } of await Promise.allSettled(branches.map((each) => each()))) if (reason) throw reason; };
    const guarded = async (id, body) => {
      log("try " + id);
      try { await body(); log("done " + id); }
      catch (error) { await setTimeout(2); await logged("clean " + id); throw error; }
    };
    ${hasTrap ? 'trap(["EXIT"], () => run(logged("trap")));' : ""}
    await ${underMain ? `main(${whole})` : `(${whole})({})`};
    log("after");`;
}
