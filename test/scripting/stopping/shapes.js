// Code as people write it. Each shape runs `first`, pauses, and would go on to `next`, which must not start after a
// stop. It names the clean-up that has to finish, in order, whenever the stop comes.
import { setTimeout } from "node:timers/promises";
import pLimit from "p-limit";
import pMap from "p-map";
import PQueue from "p-queue";
import pRetry from "p-retry";
import { defer, fail, parallel, step } from "pipewright";
import { clean, first, next, pause } from "./points.js";

async function deploy() {
  await first();
  await pause();
  await next();
}

async function tearDown() {
  await clean("a");
  await setTimeout(5);
  await clean("b");
}

async function removeOne(name) {
  await setTimeout(1);
  await clean(name);
}

async function rollBack(error) {
  await clean("a");
  await clean("b");
  throw error;
}

class Database {
  async shutDown() {
    await clean("a");
    await clean("b");
  }
}

const shape = (cleans, run, more = {}) => ({ cleans, run, ...more });
const BOTH = ["a", "b"];

export const shapes = {
  "a finally block": shape(BOTH, async () => {
    try {
      await deploy();
    } finally {
      await clean("a");
      await clean("b").text();
    }
  }),
  "a helper that a finally block awaits": shape(BOTH, async () => {
    try {
      await deploy();
    } finally {
      await tearDown();
    }
  }),
  "a helper that is work first and clean-up later": shape(["a"], async () => {
    const run = async (pipeline) => {
      await setTimeout(1);
      await pipeline;
    };
    try {
      await run(first());
      await pause();
      await run(next());
    } finally {
      await run(clean("a"));
    }
  }),
  "a helper for both, behind functions that return its promise": shape(["a"], async () => {
    const run = async (pipeline) => {
      await null;
      await pipeline;
    };
    const logged = async (pipeline) => run(pipeline);
    const timed = async (pipeline) => logged(pipeline);
    try {
      await timed(first());
      await pause();
      await timed(next());
    } finally {
      await timed(clean("a"));
    }
  }),
  "a finally block that waits for workers which go on": shape(["a"], async () => {
    const worker = async () => {
      await first().catch(() => {});
      await pause();
      await next().catch(() => {});
    };
    const workers = [worker()];
    try {
      await setTimeout(1);
    } finally {
      await Promise.allSettled(workers);
      await clean("a");
    }
  }),
  "promises that a finally block starts, and awaits later": shape(
    BOTH,
    async () => {
      const run = async (pipeline) => {
        await setTimeout(1);
        await pipeline;
      };
      try {
        await run(first());
        await pause();
        await run(next());
      } finally {
        const pending = [];
        for (const name of BOTH) pending.push(run(clean(name)));
        await Promise.all(pending);
      }
    },
    { inAnyOrder: true },
  ),
  "a finally block that waits before it runs anything": shape(["a"], async () => {
    try {
      await deploy();
    } finally {
      await setTimeout(700);
      await clean("a");
    }
  }),
  "a pipeline that was built earlier": shape(BOTH, async () => {
    const early = clean("a");
    const handedBack = clean("b");
    const body = async () => {
      try {
        await deploy();
      } finally {
        await early;
      }
    };
    await body().finally(() => handedBack);
  }),
  "a catch that throws again": shape(
    BOTH,
    async () => {
      try {
        await deploy();
      } catch (error) {
        await tearDown();
        throw error;
      }
    },
    { onlyAfterError: true },
  ),
  "a catch that ends with fail()": shape(
    ["a"],
    async () => {
      try {
        await deploy();
      } catch {
        await clean("a");
        fail("Rolled back.");
      }
    },
    { onlyAfterError: true, says: "Rolled back." },
  ),
  "the catch method, with the name of a function that throws": shape(BOTH, () => deploy().catch(rollBack), {
    onlyAfterError: true,
  }),
  "a catch that awaits a function that throws": shape(
    BOTH,
    async () => {
      try {
        await deploy();
      } catch (error) {
        await rollBack(error);
      }
    },
    { onlyAfterError: true },
  ),
  "a queue that a finally block fills, and waits for": shape(BOTH, async () => {
    try {
      await deploy();
    } finally {
      const queue = new PQueue({ concurrency: 1 });
      for (const name of BOTH) queue.add(() => clean(name));
      await queue.onIdle();
    }
  }),
  "a queue that work and deferred work share": shape(["a"], async () => {
    const queue = new PQueue({ concurrency: 1 });
    defer(() => queue.add(() => clean("a")));
    await Promise.all([first, pause, next, () => setTimeout(50)].map((run) => queue.add(run)));
  }),
  "a worker that calls itself from a finally block": shape([], async () => {
    const waiting = [first, pause, next, next];
    async function takeJob() {
      const job = waiting.shift();
      if (!job) return;
      try {
        await job();
      } finally {
        await takeJob();
      }
    }
    await takeJob();
  }),
  "p-retry with its own long delays": shape(["a"], async () => {
    try {
      await pRetry(deploy);
    } finally {
      await clean("a");
    }
  }),
  "the catch method": shape(
    BOTH,
    () =>
      deploy().catch(async (error) => {
        await tearDown();
        throw error;
      }),
    { onlyAfterError: true },
  ),
  "the finally method, with a pipeline": shape(["a"], () => deploy().finally(() => clean("a"))),
  "the finally method, with a call": shape(BOTH, () => deploy().finally(() => tearDown())),
  "the finally method, with a name": shape(BOTH, () => deploy().finally(tearDown)),
  "the finally method, with a method": shape(BOTH, async () => {
    const database = new Database();
    await deploy().finally(() => database.shutDown());
  }),
  "Promise.all inside a finally block": shape(
    BOTH,
    async () => {
      try {
        await deploy();
      } finally {
        await Promise.all([removeOne("a"), clean("b")]);
      }
    },
    { inAnyOrder: true },
  ),
  "Promise.all of two functions that each clean up": shape(
    BOTH,
    async () => {
      const quick = async () => {
        try {
          await deploy();
        } finally {
          await clean("a");
        }
      };
      const slow = async () => {
        try {
          await setTimeout(300);
        } finally {
          await setTimeout(400);
          await clean("b");
        }
      };
      await Promise.all([quick(), slow()]);
    },
    { inAnyOrder: true },
  ),
  "promises that are awaited one after the other": shape(["a"], async () => {
    const guarded = async () => {
      try {
        await deploy();
      } finally {
        await clean("a");
      }
    };
    const [one, other] = [guarded(), next.afterStop()];
    await one;
    await other;
  }),
  "p-map and p-limit inside a finally block": shape(["a", "b", "c", "d"], async () => {
    const limit = pLimit(1);
    try {
      await deploy();
    } finally {
      await pMap(BOTH, removeOne, { concurrency: 1 });
      await Promise.all(["c", "d"].map((name) => limit(() => clean(name))));
    }
  }),
  "p-retry inside a finally block": shape(["a"], async () => {
    const flaky = (attempt) => (attempt < 2 ? Promise.reject(new Error("Not yet.")) : removeOne("a"));
    try {
      await deploy();
    } finally {
      await pRetry(flaky, { minTimeout: 1 });
    }
  }),
  "steps and jobs inside a finally block": shape(["a", "b", "c"], async () => {
    try {
      await deploy();
    } finally {
      await step("Undo", clean("a"));
      await parallel([clean("b"), () => removeOne("c")], { concurrency: 1 });
    }
  }),
  "defer, with the last first": shape(
    ["a", "b", "c"],
    async () => {
      defer(clean("c"));
      await step("Inner", async () => {
        defer(() => clean("b"));
        defer(clean("a"));
        await deploy();
      });
    },
    { needsStart: true },
  ),
  "an .always() step": shape(
    ["a"],
    async () => {
      await first().always(clean("a"));
      await pause();
      await next();
    },
    { needsStart: true },
  ),
  "a loop that swallows errors": shape(["a"], async () => {
    try {
      for (const run of [first, pause, next, next]) {
        try {
          await run();
        } catch {}
      }
    } finally {
      await clean("a");
    }
  }),
  "a fallback that tells a spinner of the failure": shape(
    [],
    async () => {
      const spinner = { fail() {} };
      try {
        await deploy();
      } catch {
        spinner.fail("The first way failed.");
        await next();
      }
    },
    { onlyAfterError: true },
  ),
  "a fallback in a catch": shape([], async () => {
    try {
      await deploy();
    } catch {
      await next();
    }
  }),
  "a fallback in the catch method": shape([], () => deploy().catch(() => next())),
  "a catch that retries, and throws in the end": shape([], async () => {
    const attempt = async (left) => {
      try {
        await (left === 2 ? deploy() : next());
      } catch (error) {
        if (left > 0) return attempt(left - 1);
        throw error;
      }
    };
    await attempt(2);
  }),
  "nothrow, succeeds and retry": shape([], async () => {
    await first().nothrow().retry({ attempts: 3, delay: 1 }).succeeds();
    await pause();
    await Promise.allSettled([next().nothrow(), next().succeeds(), next().retry({ attempts: 3 }).start().wait()]);
  }),
  "Promise.allSettled, and then more": shape(["a"], async () => {
    try {
      await Promise.allSettled([first(), setTimeout(1)]);
      await pause();
      await next();
    } finally {
      await clean("a");
    }
  }),
  "p-retry": shape(["a"], async () => {
    try {
      await pRetry((attempt) => (attempt === 1 ? deploy() : next()), { retries: 3, minTimeout: 1 });
    } finally {
      await clean("a");
    }
  }),
  "p-limit": shape([], async () => {
    const limit = pLimit(1);
    await Promise.allSettled([first, pause, next, next].map((run) => limit(run)));
  }),
  "p-map": shape([], () => pMap([first, pause, next], (run) => run(), { concurrency: 1, stopOnError: false })),
  "p-queue, which starts each job from a finally block": shape([], async () => {
    const queue = new PQueue({ concurrency: 1 });
    await Promise.allSettled([first, pause, () => next().run(), () => next().runSync()].map((run) => queue.add(run)));
  }),
  "a queue that starts each job from the finally method": shape([], async () => {
    const waiting = [first, pause, next, next].map((run) => async () => await run());
    await new Promise((resolve) => {
      const startNext = () => {
        const job = waiting.shift();
        if (!job) return resolve();
        job()
          .catch(() => {})
          .finally(() => startNext());
      };
      startNext();
    });
  }),
  "a listener for the abort": shape([], async ({ signal }) => {
    signal.addEventListener("abort", () => next().catch(() => {}));
    await deploy();
  }),
  "a loop that only looks at the signal": shape(["a"], async ({ signal }) => {
    try {
      await first().catch(() => {});
      await pause();
      while (!signal.aborted && !next.isDue()) await setTimeout(5);
    } finally {
      await clean("a");
    }
  }),
  "synchronous verbs": shape(
    BOTH,
    async () => {
      const undo = () => {
        clean("b").timeout("1m").runSync();
      };
      try {
        try {
          first().nothrow().runSync();
          await pause();
        } catch {}
        next().runSync();
      } finally {
        clean("a").runSync();
        undo();
      }
    },
    { blocks: true },
  ),
};
