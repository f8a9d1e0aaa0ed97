// Task files as people write them. They are checked by TypeScript 5 and 6, and never run.
import { cmd, type JobContext, parallel, type Result, service, sh, type Task, tasks } from "pipewright";
import { expectTypeOf } from "vitest";

declare const packages: { name: string; dependencies: string[] }[];
declare const isCI: boolean;

export async function functionsThatReturnLiterals() {
  const results = await parallel({
    a: cmd("a"),
    b: {
      needs: ["a"],
      run: async () => {
        await cmd("b");
        return "ok";
      },
    },
    c: { needs: ["b"], run: () => 1 },
    d: async () => ({ done: true }),
    e: { needs: ["b"], run: async ({ needs }) => needs.b.length > 0 },
  });
  expectTypeOf(results.b).toExtend<string>();
  expectTypeOf(results.b).not.toBeAny();
  expectTypeOf(results.c).toExtend<number>();
  expectTypeOf(results.d.done).toExtend<boolean>();
  expectTypeOf(results.e).toBeBoolean();
}

export const tasksThatReturnLiterals = () =>
  tasks({
    a: cmd("a"),
    b: {
      needs: ["a"],
      async run() {
        await cmd("b");
        return "ok";
      },
    },
    c: { needs: ["b"], run: ({ needs }) => (needs.b ? "yes" : "no") },
  });

export const needsFromAList = () =>
  tasks({
    a: cmd("a"),
    all: { needs: packages.map(({ name }) => name), after: packages.map(({ name }) => `x:${name}`) },
  });

export const generated = () =>
  tasks(
    Object.fromEntries(
      packages.map(({ name, dependencies }) => [`build:${name}`, { needs: dependencies, run: cmd("tsc", "-p", name) }]),
    ),
    { default: "build:*" },
  );

export function generatedBesideWrittenOnes() {
  const builds = Object.fromEntries(packages.map(({ name }) => [name, cmd("tsc", "-p", name)]));
  return tasks(
    { ...builds, clean: sh`rm -rf dist`, all: { needs: Object.keys(builds), after: ["clean"] } },
    { default: "all" },
  );
}

export function fromAHelper() {
  const testing = (name: string) => ({ needs: ["build"], run: cmd("vitest", name) });
  const typed = (name: string): Task => ({ needs: ["build"], run: ({ args }) => cmd(name, args) });
  return tasks({ build: cmd("tsc"), unit: testing("unit"), lint: typed("biome"), ci: { needs: ["unit", "lint"] } });
}

export function filledInALoop() {
  const all: Record<string, Task> = {};
  for (const { name, dependencies } of packages)
    all[name] = { needs: dependencies, run: ({ options }) => cmd(name, options.mode) };
  return tasks(all, { options: { mode: { type: "string", default: "fast" } } });
}

export const withFlags = () =>
  tasks(
    {
      build: ({ options }) => {
        expectTypeOf(options).toEqualTypeOf<{
          readonly release: boolean | undefined;
          readonly target: string;
          readonly tag: readonly string[] | undefined;
        }>();
        // @ts-expect-error: there is no such flag
        options.relaese;
      },
      pack: {
        needs: ["build"],
        run: ({ options }) => cmd("tsup", options.release ? ["--minify"] : [], options.tag ?? []),
      },
    },
    {
      cwd: new URL(".", import.meta.url),
      options: {
        release: { type: "boolean", short: "r", description: "Minify" },
        target: { type: "string", default: "node" },
        tag: { type: "string", multiple: true },
      },
    },
  );

export function namedFunctions() {
  async function version() {
    return "1.0.0";
  }
  async function publish({ args, signal }: JobContext) {
    await cmd("npm", "publish", args).signal(signal);
  }
  return tasks({
    version,
    publish: { needs: ["version"], run: publish },
    tag: { needs: ["version"], run: ({ needs }) => cmd("git", "tag", needs.version) },
  });
}

export const byCondition = () =>
  tasks({
    build: isCI ? cmd("a") : () => cmd("b"),
    test: { needs: isCI ? ["build"] : [], run: cmd("c") },
    ...(isCI && { upload: { needs: ["build"], run: cmd("d") } }),
  });

export const withServices = () =>
  tasks({
    bundle: service(async ({ signal, ready }) => {
      ready();
      await new Promise((resolve) => signal.addEventListener("abort", resolve));
    }),
    api: service(cmd("node", "api.js"), { ready: /on (\d+)/ }),
    version: cmd("git", "describe"),
    e2e: {
      needs: ["api", "bundle", "version"],
      run: ({ needs }) => {
        expectTypeOf(needs.version).toEqualTypeOf<Result<[undefined]>>();
        return cmd("playwright").env({ PORT: needs.api.match[1] });
      },
    },
  });

export function inAVariable() {
  const common = { clean: sh`rm -rf dist`, build: { after: ["clean"], run: cmd("tsc") } } satisfies Record<
    string,
    Task | unknown
  >;
  const fixed = { docs: { needs: ["build"], run: cmd("typedoc") } } as const;
  return tasks({ ...common, ...fixed }, { default: ["clean", "build"] });
}

export async function mistakes() {
  // @ts-expect-error: there is no such task
  await tasks({ a: cmd("a"), b: { after: ["c"], run: cmd("b") } });
  // @ts-expect-error: there is no such type
  await tasks({ a: cmd("a") }, { options: { n: { type: "number" } } });
  // @ts-expect-error: a promise has started already
  await tasks({ a: cmd("a").text() });
}

export async function skippedJobsGiveUndefined() {
  const { built, served } = await parallel({
    built: { inputs: ["src/**"], outputs: "dist/**", run: () => cmd("a").text() },
    served: { inputs: ["src/**"], run: service(cmd("a")) },
    user: { needs: ["served"], run: ({ changed }) => changed.length },
  });
  expectTypeOf(built).toEqualTypeOf<string | undefined>();
  expectTypeOf(served.pids).toExtend<readonly unknown[]>();
}
