import { expect, test } from "vitest";
import { app, ENGINES } from "../support/host.js";
import { onTerminal } from "../support/terminal.js";
import { moduleOf } from "../support/translated.js";

const WAIT = "sh -c 'echo ready; exec sleep 600'";

/** Presses Ctrl-C while a script waits, under bash and as a module, and gives what each did afterwards. */
async function interrupted(engine, script) {
  const project = app({ "script.sh": script, "script.js": await moduleOf(script) });
  const outcome = async (pipeline) => {
    await using session = onTerminal(pipeline.env({ PIPEWRIGHT_ENGINE: engine }).nothrow());
    await session.expect("ready");
    session.send("\x03");
    const { stdout, exitCode } = await session.wait();
    return [stdout.match(/[a-z]+/g).join(" "), exitCode];
  };
  return Promise.all([project.run("bash", "script.sh"), ...Array(4).fill(project.node("script.js"))].map(outcome));
}

test.for(
  ENGINES.flatMap((engine) => [
    [engine, `trap 'exit 130' INT; ${WAIT}; echo deployed`, ["ready", 130]],
    [
      engine,
      `trap '/bin/echo one; /bin/echo two; exit' INT; (${WAIT}; echo deployed); echo next`,
      ["ready one two", 0],
    ],
    [engine, `trap '/bin/echo one; /bin/echo two' EXIT; x=$(${WAIT} >&2; echo deployed >&2)`, ["ready one two", 130]],
    [engine, "trap 'echo caught; exit 3' INT; (echo ready; while :; do :; done)", ["ready caught", 3]],
    [
      engine,
      `trap '/bin/echo bye' EXIT; trap '/bin/echo caught; exit 3' INT; ${WAIT}; echo deployed`,
      ["ready caught bye", 3],
    ],
    [engine, `trap '/bin/echo one; /bin/echo two' INT; ${WAIT}; echo next`, ["ready one two next", 0]],
    [engine, `trap '/bin/echo one; /bin/echo two' EXIT; ${WAIT}; echo deployed`, ["ready one two", 130]],
  ]),
)("on the %s engine, no command overtakes the trap in: %s", async ([engine, script, expected]) => {
  expect(await interrupted(engine, script)).toEqual(Array(5).fill(expected));
});

// A module leaves Ctrl-C only to a program that has run for a while.
const PAGER = `sh -c 'trap "exit 0" INT; sleep 1; echo ready; while :; do sleep 0.01; done'`;

test.for([
  [`${PAGER}; echo next`, ["ready next", 0]],
  [`(echo x | ${PAGER}; echo inner); echo next`, ["ready inner next", 0]],
  ["sh -c 'sleep 1; echo ready; exec sleep 600'; echo deployed", ["ready", 130]],
  [`trap 'echo bye; exit 4' EXIT; ${WAIT} 2>&1 > /dev/tty; echo deployed`, ["ready bye", 130]],
])("a script outlives Ctrl-C only if its program does: %s", async ([script, expected]) => {
  expect(await interrupted("native", script)).toEqual(Array(5).fill(expected));
});

test("without a terminal, too, a script outlives SIGINT if its program does", async () => {
  const script = `${PAGER}; echo next`;
  const project = app({ "script.sh": script, "script.js": await moduleOf(script) });
  for (const pipeline of [project.run("bash", "script.sh"), project.node("script.js")]) {
    await using session = pipeline.ownGroup().nothrow().open();
    await session.expect("ready");
    process.kill(-session.pids[0], "SIGINT");
    expect(await session.wait()).toMatchObject({ stdout: "ready\nnext\n", exitCode: 0 });
  }
});
