// Checked by the compiler, never run.
import { createGzip } from "node:zlib";
import {
  cmd,
  EOF,
  exited,
  glob,
  main,
  mapLines,
  type Pipeline,
  parallel,
  pipeline,
  type Result,
  readFrom,
  type StageResult,
  secret,
  sh,
  signaled,
  step,
  withDefaults,
} from "pipewright";
import { match } from "ts-pattern";
import { expectTypeOf } from "vitest";
import { z } from "zod";

const three = cmd("a").pipe("b").pipe("c", "-x");

export async function stagesAreATuple() {
  const { stages } = await three;
  expectTypeOf(stages).toEqualTypeOf<readonly [StageResult, StageResult, StageResult]>();
  // @ts-expect-error there is no fourth stage
  stages[3];
  expectTypeOf(three.start().pids).toEqualTypeOf<
    readonly [number | undefined, number | undefined, number | undefined]
  >();
  expectTypeOf(three.open().stages[2].stderr.read).toBeFunction();
}

export async function tuplesSurviveNestingAndLength() {
  const nested = pipeline(three, cmd("d").and(three).or("e"), mapLines(String))
    .always("f")
    .tee(cmd("g"))
    .cwd("/")
    .nothrow();
  expectTypeOf((await nested).stages.length).toEqualTypeOf<11>();
  const ten = cmd("a").pipe("a").pipe("a").pipe("a").pipe("a").pipe("a").pipe("a").pipe("a").pipe("a").pipe("a");
  expectTypeOf((await ten.pipe(ten).pipe(pipeline(ten, ten, ten))).stages.length).toEqualTypeOf<50>();
}

export async function listsFallBackToArrays(names: string[]) {
  const { stages } = await pipeline(...names.map((name) => cmd(name)));
  expectTypeOf(stages).toEqualTypeOf<readonly StageResult[]>();
  expectTypeOf((await sh`a | b`).stages).toEqualTypeOf<readonly StageResult[]>();
  let growing: Pipeline = cmd("a").as("first");
  for (const name of names) growing = growing.pipe(name);
  expectTypeOf(await three).toExtend<Result>();
}

export async function labelsAreChecked() {
  const result = await cmd("a").as("source").pipe(cmd("b").pipe("c").as("sink"));
  expectTypeOf(result.stage).parameter(0).toEqualTypeOf<"source" | "sink">();
  // @ts-expect-error no stage has this label
  result.stage("sorce");
}

export function argumentsAreChecked(maybe: string | undefined) {
  cmd("a", 1, 2n, new URL("file:///"), secret("s"), glob("*"), readFrom(three), ["x", [1]]).args("y");
  // @ts-expect-error it may be undefined
  cmd("a", maybe);
  // @ts-expect-error booleans are not arguments
  cmd("a").pipe("b", true);
  // @ts-expect-error nor are promises
  sh`a ${three.text()}`;
  // @ts-expect-error only a program's name takes arguments
  three.pipe(three, "x");
  // @ts-expect-error a pipe has no single argument list
  three.args("x");
  // @ts-expect-error not a duration
  three.timeout("5 seconds");
  // @ts-expect-error not a limit
  three.limit({ cpu: 1 });
  // @ts-expect-error sh is a tag
  sh("ls");
}

export function functionsAndStreamsAreStages() {
  three
    .pipe(async function* (chunks, { signal }) {
      expectTypeOf(chunks).toEqualTypeOf<AsyncIterable<Buffer>>();
      expectTypeOf(signal).toEqualTypeOf<AbortSignal>();
      yield "text";
    })
    .pipe(createGzip())
    .pipe(() => createGzip())
    .pipe(new TransformStream<Uint8Array, string>())
    .input(new Blob([]).stream())
    .stdout(process.stdout);
}

export async function returningAPipelineFromAnAsyncFunctionIsCaught() {
  const build = async () => three;
  // @ts-expect-error it has already run, and this is its result
  (await build()).pipe("d");
}

export async function jsonTakesTheTypeOfItsSchema() {
  expectTypeOf(await three.json()).toBeUnknown();
  expectTypeOf(await three.json(z.object({ n: z.string().transform(Number) }))).toEqualTypeOf<{ n: number }>();
  for await (const item of three.jsonLines(z.number())) expectTypeOf(item).toBeNumber();
}

export async function parallelKeepsEachType(list: Iterable<typeof three>) {
  const [one, other] = await parallel([cmd("a").as("x"), three]);
  expectTypeOf(one.stage).parameter(0).toEqualTypeOf<"x">();
  expectTypeOf(other.stages.length).toEqualTypeOf<3>();
  expectTypeOf((await parallel(list))[0]?.stages.length).toEqualTypeOf<3 | undefined>();
  expectTypeOf(
    (
      await withDefaults((p) => p.echo())
        .cmd("a")
        .pipe("b")
    ).stages.length,
  ).toEqualTypeOf<2>();
}

export async function unionsNarrow({ status }: StageResult) {
  await using session = three.open();
  expectTypeOf((await session.expectAny({ ready: /a/, over: EOF })).name).toEqualTypeOf<"ready" | "over">();
  match(status)
    .with(exited(0), ({ code }) => expectTypeOf(code).toEqualTypeOf<0>())
    .with(exited(), ({ code }) => expectTypeOf(code).toBeNumber())
    .with(signaled(), ({ signal }) => expectTypeOf(signal).toBeString())
    .with({ kind: "unstarted" }, { kind: "threw" }, { kind: "skipped" }, () => undefined)
    .exhaustive();
}

export async function oneCommandAtATime(argv: string[], options: { cwd?: string; signal?: AbortSignal }) {
  expectTypeOf(cmd(argv).cwd(options.cwd).signal(options.signal)).toEqualTypeOf<Pipeline<[undefined]>>();
  expectTypeOf(cmd(...argv)).toEqualTypeOf<Pipeline<[undefined]>>();
  // @ts-expect-error a command needs a program
  cmd();
  // @ts-expect-error a result is no argument
  cmd("echo", await three);
  // @ts-expect-error only stdout can be spooled
  three.stderr("spool");
  expectTypeOf(await three.jsonLines(z.number()).toArray()).toEqualTypeOf<number[]>();
  const jobs = await parallel([cmd("a"), async ({ signal }) => signal.aborted, () => cmd("b").text()]);
  expectTypeOf(jobs).toEqualTypeOf<[Result<[undefined]>, boolean, string]>();
}

export async function steps() {
  expectTypeOf(await main(() => step("Read", () => cmd("a").text()))).toBeString();
  expectTypeOf(await step("Run", cmd("a"))).toEqualTypeOf<Result<[undefined]>>();
  const { core, ui, docs } = await parallel({
    core: cmd("a"),
    ui: { needs: ["core"], run: ({ signal }) => signal.aborted },
    docs: () => cmd("b").text(),
  });
  expectTypeOf(core).toEqualTypeOf<Result<[undefined]>>();
  expectTypeOf(ui).toBeBoolean();
  expectTypeOf(docs).toBeString();
  // @ts-expect-error there is no such job
  await parallel({ core: cmd("a"), ui: { needs: ["cor"], run: cmd("b") } });
}
