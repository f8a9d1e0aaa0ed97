// Checked by the compiler, never run.
import {
  cmd,
  type DependentJob,
  fail,
  type Job,
  type JobContext,
  type NamedJobs,
  parallel,
  type ReadyService,
  type Result,
  service,
  step,
  type Task,
  tasks,
  within,
} from "pipewright";
import { expectTypeOf } from "vitest";

const server = service(cmd("node", "server.js"), { ready: /on (\d+)/ });
type One = Result<[undefined]>;

export async function resultsAreByName() {
  const results = await parallel({
    build: cmd("tsc"),
    version: () => cmd("git", "describe").text(),
    api: { needs: ["build"], run: server },
    web: { needs: ["api"], run: () => server },
    count: { needs: ["version"], run: ({ needs }) => needs.version.length },
    all: { needs: ["web", "count"] },
  });
  expectTypeOf(results).toEqualTypeOf<{
    build: One;
    version: string;
    api: ReadyService;
    web: ReadyService;
    count: number;
    all: undefined;
  }>();
}

export async function needsHaveTheirTypes() {
  await tasks(
    {
      version: async () => "1",
      api: { run: server, watch: ["src/**"], description: "Serve" },
      first: ({ signal }) => signal.aborted,
      test: {
        needs: ["api", "version", "first"],
        run: ({ needs, args }) => {
          expectTypeOf(needs.version).toEqualTypeOf<string>();
          expectTypeOf(needs.api).toEqualTypeOf<ReadyService>();
          expectTypeOf(needs.first).toBeAny();
          // @ts-expect-error: there is no such job
          needs.nothing;
          return cmd("playwright", args).env({ PORT: needs.api.match[1] });
        },
      },
    },
    { default: "test" },
  );
  // @ts-expect-error: there is no such task
  await tasks({ a: cmd("a") }, { default: "b" });
  // @ts-expect-error: there is no such job
  await parallel({ a: cmd("a"), b: { needs: ["c"], run: cmd("b") } });
  // @ts-expect-error: a number is no job
  await parallel({ a: 1 });
}

export async function jobsCanBeBuiltApart<Jobs extends NamedJobs<Jobs> & object>(given: Jobs) {
  const plain: Record<string, Job | DependentJob<string>> = {};
  const full: Record<string, Task> = {};
  await parallel(given);
  await parallel(plain);
  await tasks(full, { default: "all" });
  await parallel({ a: ({ signal }: JobContext) => signal.aborted });
}

export async function valuesPassThrough<Given extends Job>(job: Given) {
  expectTypeOf(await parallel([1, 2], (item, { args }) => item + args.length)).toEqualTypeOf<number[]>();
  expectTypeOf(await parallel(["a"], (name) => cmd(name))).toEqualTypeOf<One[]>();
  expectTypeOf(await step("x", ({ progress }) => [progress].length)).toEqualTypeOf<number>();
  expectTypeOf(await step("x", async () => "a".trim())).toEqualTypeOf<string>();
  await step("x", job);
  expectTypeOf(within({ cwd: "a" }, () => cmd("a").textSync())).toEqualTypeOf<string>();
  expectTypeOf(within({ env: process.env }, () => cmd("a"))).toEqualTypeOf<Promise<One>>();
  expectTypeOf(await server.use(({ pids }) => pids.length)).toEqualTypeOf<number>();
  expectTypeOf(process.env.TAG ?? fail("Set TAG.")).toEqualTypeOf<string>();
}
