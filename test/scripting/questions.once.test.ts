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
  ['ask("Tag?")', " next \r\n", "next"],
  ['ask("Tag?")', "größe", "größe"],
  ['ask("Tag?", { default: "latest" })', "\n", "latest"],
  ['ask("Tag?", { default: "latest" })', "", "latest"],
  ['confirm("Go?")', "YES\n", "true"],
  ['confirm("Go?", { default: true })', "n\n", "false"],
  ['confirm("Go?", { default: true })', "", "true"],
  ['Promise.all([ask("A?"), confirm("B?"), ask("C?")]).then(String)', "a\ny\nc\n", "a,true,c"],
  ['ask("A?").then(() => cmd("cat").stdin("inherit").text())', "a\nrest\n", "rest"],
])("%s, with %j in a pipe", async (question, input, answer) => {
  expect(await outcomeOf(asking(question).input(input))).toMatchObject({ ending: 0, printed: `${answer} clean` });
});

test.each(
  [
    ['confirm("Go?")', "", /no answer to "Go\?".*default/],
    ['ask("Tag?")', "", /no answer to "Tag\?"/],
    ['confirm("Go?", { default: true })', "nope\n", /yes or no, but is "nope"/],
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

test("a question shows its default, and ends its line where no terminal has echoed the answer", async () => {
  const source = 'await ask("A? ", { default: "a" }); await ask("B?"); await confirm("C?", { default: false })';
  expect((await outcomeOf(shortScript(ENGINES[0], source).input("\n\n\n"))).stderr).toBe("A? [a] \nB? \nC? [y/N] \n");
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
