import { cmd, sh } from "pipewright";
import { describe, expect, test } from "vitest";

const exit = (code) => cmd("sh", "-c", `cat > /dev/null; exit ${code}`);
const lenient = (pipeline) => pipeline.pipefail(false);

describe(".pipefail(false)", () => {
  test.each([
    ["the last stage decides", lenient(exit(3).pipe(exit(0))), 0],
    ["with its own code", lenient(exit(3).pipe(exit(4))), 4],
    ["also which step comes next", lenient(exit(3).pipe(exit(0)).and(exit(5))), 5],
    ["a pipe around it is strict", exit(2).pipe(lenient(exit(3).pipe(exit(0)))), 2],
    ["a stage that is added is too", lenient(exit(3).pipe(exit(4))).pipe(exit(0)), 4],
    ["a pipe inside can be strict", lenient(exit(0).and(exit(3).pipe(exit(0)).pipefail())), 3],
  ])("%s, as in its shell text", async (_, pipeline, code) => {
    const inBash = cmd("bash", "-o", "pipefail", "-c", String(pipeline)).nothrow();
    const codes = [await pipeline.nothrow(), await inBash].map((each) => each.exitCode);
    expect(codes).toEqual([code, code]);
  });

  test("leaves each stage its status", async () => {
    const { ok, stages } = await lenient(exit(3).pipe(exit(0)));
    expect([ok, stages.map(({ status }) => status.code)]).toEqual([true, [3, 0]]);
  });

  test.each([
    ["a program that is missing", sh`no-such-program | cat`, 127],
    ["a timeout of a part", cmd("sleep", 600).timeout(20).pipe("cat"), 124],
  ])("hides no %s", async (_, pipeline, exitCode) => {
    expect(await lenient(pipeline).nothrow()).toMatchObject({ ok: false, exitCode });
  });
});
