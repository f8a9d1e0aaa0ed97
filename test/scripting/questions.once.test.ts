import { writeSync } from "node:fs";
import { ask, cmd, confirm, fail, osPipe, parallel, secret } from "pipewright";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { terminalUse } from "../../src/base/terminal-use.js";
import { FileDescriptor } from "../../src/engine/file-descriptor.js";
import { endings, rejection } from "../support/fixtures.js";
import { ENGINES } from "../support/host.js";
import { until } from "../support/processes.js";
import { outcomeOf, shortScript } from "../support/scripts.js";
import { onTerminal } from "../support/terminal.js";
import { captureOutput } from "./stand-ins.js";

const asking = (question, engine = ENGINES[0]) =>
  shortScript(engine, `await main(async () => { defer(say("clean")); console.log(await ${question}); })`);

test.each([
  ['Promise.all([ask("A?"), confirm("B?"), ask("C?")]).then(String)', "a\ny\nc\n", "a,true,c"],
  ['ask("A?").then(() => cmd("cat").stdin("inherit").text())', "a\nrest\n", "rest"],
])("%s, with %j in a pipe", async (question, input, answer) => {
  expect(await outcomeOf(asking(question).input(input))).toMatchObject({ ending: 0, printed: `${answer} clean` });
});

test.each(
  [
    ['confirm("Go?")', "", /no answer to "Go\?".*default/],
    ['ask("Tag?")', "a".repeat(100_000), /longer than 64KiB/],
  ].map(([question, input, message]) => ({ question, input, message })),
)("$question fails with $message, and clean-up runs", async ({ question, input, message }) => {
  const outcome = await outcomeOf(asking(question).input(input));
  expect(outcome).toEqual({ ending: 1, printed: "clean", stderr: expect.stringMatching(message) });
});

test("at a terminal, another answer is asked for again", async () => {
  await using terminal = onTerminal(asking('confirm("Go?")'));
  for (const answer of ["what", "y"]) await terminal.expect("Go? [y/n] ").then(() => terminal.sendLine(answer));
  expect((await terminal.wait()).output).toMatch(/true.*clean/s);
});

test.each(ENGINES)("Ctrl-C at a question is no answer, on the %s engine", async (engine) => {
  await using terminal = onTerminal(asking('confirm("Go?", { default: true })', engine).nothrow());
  await terminal.expect("[Y/n] ");
  await terminal.send("\x03");
  const result = await terminal.wait();
  expect([endings(result), result.output.match(/true|clean/g)]).toEqual([["SIGINT"], ["clean"]]);
});

test.each([
  [() => ask(""), "a question"],
  [() => ask("Tag?", { default: 1 }), "text"],
  [() => confirm("Go?", { default: "no" }), "true or false"],
  [() => confirm("Go?", { defaults: true }), "default"],
])("%s is refused", async (call, fix) => {
  await expect(call()).rejects.toThrow(fix);
});

describe("with a pipe in place of stdin", () => {
  let [pipe, shown] = [];
  beforeEach(() => {
    shown = captureOutput();
    const { borrowed } = FileDescriptor;
    vi.spyOn(FileDescriptor, "borrowed").mockImplementation((fd) => borrowed(fd === 0 ? pipe.readFd : fd));
  });
  function feeding(text) {
    pipe = osPipe();
    writeSync(pipe.writeFd, text);
    return pipe;
  }

  test.each([
    [() => ask("A?"), " next \r\n", "next", "A? \n"],
    [() => ask("A?"), "größe", "größe", "A? \n"],
    [() => ask("A? ", { default: "a" }), "\n", "a", "A? [a] \n"],
    [() => ask("A?", { default: "a" }), "", "a", "A? [a] \n"],
    [() => confirm("A?"), "YES\n", true, "A? [y/n] \n"],
    [() => confirm("A?", { default: true }), "n\n", false, "A? [Y/n] \n"],
    [() => confirm("A?", { default: true }), "", true, "A? [Y/n] \n"],
    [() => confirm("A?", { default: false }), "\n", false, "A? [y/N] \n"],
    [() => ask("A?"), "\n", "", "A? \n"],
    [() => ask("A?", { default: "" }), "", "", "A? \n"],
    [() => ask("A?", { default: "a" }), "b\n", "b", "A? [a] \n"],
    [() => confirm("A?"), "no", false, "A? [y/n] \n"],
    [() => confirm("A?", { default: false }), "y\n", true, "A? [y/N] \n"],
    [() => secret("in-a-question") && ask("Use in-a-question?"), "a\n", "a", "Use ***? \n"],
  ])("%s takes %j for %j", async (question, input, answer, prompt) => {
    using stdin = feeding(input);
    stdin.closeWrite();
    expect([await question(), shown(), terminalUse.borrowers]).toEqual([answer, prompt, 0]);
  });

  test.each([
    [
      () => ask("A?"),
      "",
      'There is no answer to "A?", because stdin has ended. Pipe one in, as with "echo answer |", or give the question a default.',
    ],
    [() => confirm("A?", { default: true }), "nope\n", 'The answer to "A?" has to be yes or no, but is "nope".'],
  ])("%s fails with %j", async (question, input, message) => {
    using stdin = feeding(input);
    stdin.closeWrite();
    expect(await rejection(question())).toMatchObject({ message, exitCode: 1 });
  });

  test("an empty line is no answer to confirm(), and the next question is still asked", async () => {
    using _ = feeding("\nnext\n");
    const [first, second] = [rejection(confirm("A?")), ask("B?")];
    expect([(await first).message, await second]).toEqual([
      'The answer to "A?" has to be yes or no, but is "".',
      "next",
    ]);
  });

  test("a stop ends a question, and the one that waits behind it is not shown", async () => {
    using _ = feeding("");
    const jobs = { a: () => ask("A?"), b: () => ask("B?"), c: () => until(shown).then(() => fail("no")) };
    const { stopped } = await rejection(parallel(jobs, { concurrency: 3 }));
    expect([stopped.toSorted(), shown()]).toEqual([["a", "b"], "A? \n"]);
  });

  test("a question in a finally block is asked after a stop", async () => {
    using _ = feeding("yes\n");
    const answers = [];
    async function a() {
      try {
        await cmd("sleep", 600);
      } finally {
        answers.push(await confirm("Undo?"));
      }
    }
    await rejection(parallel({ a, b: () => fail("no") }, { concurrency: 2 }));
    expect(answers).toEqual([true]);
  });
});
