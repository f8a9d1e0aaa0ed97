// Scripts made of all that can meet a stop, each with the point at which it does. They stand on ./harness.js.
import fc from "fast-check";

/** `run` is the text of a pipeline. */
const WORK = {
  awaited: (run) => `await ${run};`,
  read: (run) => `await ${run}.text();`,
  nothrow: (run) => `await ${run}.nothrow();`,
  succeeds: (run) => `await ${run}.succeeds();`,
  retry: (run) => `await ${run}.retry({ attempts: 3, delay: 1 });`,
  builtin: (run) => `await ${run}.builtins("prefer");`,
  started: (run) => `{ const running = ${run}.start(); await setTimeout(1); await running.wait(); }`,
  always: (run, id) => `await ${run}.always(clean("always ${id}"));`,
  sync: (run) => `${run}.nothrow().runSync();`,
  "sync always": (run, id) => `${run}.always(clean("always ${id}")).runSync();`,
  pause: () => "await setTimeout(20);",
  "listening pause": () => "await setTimeout(20, 0, { signal });",
};

const CLEAN_UP = {
  awaited: (run) => `await ${run};`,
  "after a pause": (run) => `await setTimeout(5); await ${run}.run();`,
  helper: (run) => `await later(${run});`,
  branches: (run) => `await Promise.all([setTimeout(1), later(${run})]);`,
  step: (run) => `await step("Undo", ${run});`,
  "p-limit": (run) => `await pLimit(1)(() => ${run});`,
  "p-retry": (run) => `await pRetry(async () => { await ${run}; });`,
  sync: (run) => `${run}.runSync();`,
};

const fn = (code) => `async () => { ${code} }`;

/** Each runs `undo` after `code`. Those that are named for `catch` do so only after an error. */
const GUARDS = {
  finally: (code, undo) => `try { ${code} } finally { ${undo} }`,
  "finally method": (code, undo) => `await (${fn(code)})().finally(${fn(undo)});`,
  catch: (code, undo) => `try { ${code} } catch (error) { ${undo} throw error; }`,
  "catch method": (code, undo) => `await (${fn(code)})().catch(async (error) => { ${undo} throw error; });`,
  defer: (code, undo) => `defer(${fn(undo)}); ${code}`,
  using: (code, undo) => `{ await using _ = { async [Symbol.asyncDispose]() { ${undo} } }; ${code} }`,
};

const BLOCKS = {
  step: (a, b) => `await step("Step", ${fn(a)}); ${b}`,
  swallow: (a, b) => `try { ${a} } catch { await work("fallback").nothrow().catch(() => {}); } ${b}`,
  parallel: (a, b) => `await parallel([${fn(a)}, ${fn(b)}], { concurrency: 2 });`,
  all: (a, b) => `await Promise.all([(${fn(a)})(), (${fn(b)})()]);`,
  allSettled: (a, b) => `await Promise.allSettled([(${fn(a)})(), (${fn(b)})()]);`,
  "p-limit": (a, b) => `{ const limit = pLimit(1); await Promise.allSettled([limit(${fn(a)}), limit(${fn(b)})]); }`,
  "p-map": (a, b) => `await pMap([${fn(a)}, ${fn(b)}], (job) => job(), { concurrency: 1, stopOnError: false });`,
  "p-retry": (a, b) => `await pRetry(${fn(a)}, { retries: 1, minTimeout: 1 }); ${b}`,
};

const keyOf = (table) => fc.constantFrom(...Object.keys(table));

const { block } = fc.letrec((tie) => ({
  block: fc.array(tie("item"), { minLength: 1, maxLength: 2 }),
  item: fc.oneof(
    { maxDepth: 3 },
    { weight: 2, arbitrary: fc.record({ work: keyOf(WORK) }) },
    { weight: 2, arbitrary: fc.record({ guard: keyOf(GUARDS), undo: keyOf(CLEAN_UP), inner: tie("block") }) },
    fc.record({ kind: keyOf(BLOCKS), a: tie("block"), b: tie("block") }),
  ),
}));

export const scripts = fc.record({
  block,
  cause: fc.constantFrom("key", "key", "key", "signal", "signal", "group", "sibling", "service", "group"),
  signal: fc.constantFrom("SIGINT", "SIGTERM", "SIGHUP"),
  underMain: fc.constantFrom(true, true, true, false),
  hasTrap: fc.boolean(),
  point: fc.nat(100),
  isDuring: fc.boolean(),
});

export const isSignal = (cause) => cause !== "sibling" && cause !== "service";

export function sourceOf({ block, cause, underMain, hasTrap, point, isDuring }) {
  const write = (chosen) => {
    let [points, ids] = [0, 0];
    const meet = (kind, form, name, id) => {
      const isHere = points++ === chosen;
      // Nothing but a signal can come while the thread is blocked.
      const isInside = isHere && isDuring && !/pause$/.test(kind) && (isSignal(cause) || !kind.startsWith("sync"));
      return (isHere && !isInside ? "await strike(); " : "") + form(`${name}("${id}", ${isInside})`, id);
    };
    const item = ({ work, guard, undo, inner, kind, a, b }) => {
      const id = ids++;
      if (work) return meet(work, WORK[work], "work", id);
      if (kind) return BLOCKS[kind](all(a), all(b));
      const isForErrors = guard.startsWith("catch");
      const code = `log("enter ${id}"); ${all(inner)} ${isForErrors ? `log("no need ${id}");` : ""}`;
      const cleanUp = isForErrors ? CLEAN_UP[undo](`clean("${id}")`) : meet(undo, CLEAN_UP[undo], "clean", id);
      return GUARDS[guard](code, cleanUp);
    };
    const all = (items) => items.map(item).join("\n");
    // Outside any body, only a run's own clean-up is promised.
    const bare = (each) => (each.work ? item(each) : `await step("Step", async ({ signal }) => { ${item(each)} });`);
    const code = underMain || !isSignal(cause) ? all(block) : block.map(bare).join("\n");
    return { code, points };
  };
  const { code } = write(point % write(-1).points);
  const whole = `async ({ signal }) => { ${code} await setTimeout(1); await work("last"); }`;
  return `import { setTimeout } from "node:timers/promises";
    import pLimit from "p-limit"; import pMap from "p-map"; import pRetry from "p-retry";
    import { defer, main, parallel, step } from "pipewright"; import { run, trap } from "pipewright/runtime";
    import { beside, clean, later, log, strike, work } from "./harness.js";
    ${hasTrap ? 'trap(["EXIT"], () => run(clean("trap")));' : ""}
    await ${underMain || !isSignal(cause) ? `main(() => beside(${whole}))` : `(${whole})({})`};
    await work("after");`;
}
