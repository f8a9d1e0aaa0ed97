// What is refused or warned of before anything starts, and the near misses that are not.
import { PassThrough, Readable } from "node:stream";
import { cmd, forked, glob, mapLines, parse, readFrom, sh, ssh, writeTo } from "pipewright";

import { describe, expect, test } from "vitest";
import { descriptionOf } from "../../src/builder/description.js";
import { ineffectiveSettings, needOfScript } from "../../src/run/check/ineffective.js";
import { validate } from "../../src/run/check/validate.js";
import { createTask } from "../../src/run/state/task.js";
import { withTraits } from "../support/stand-ins.js";

const [a, b, map, host] = [cmd("a"), cmd("b"), mapLines(String), ssh("host")];
const fork = forked(new URL("file:///module.js"));
const taskOf = (pipeline) => createTask(descriptionOf(pipeline).plan);
const contextOf = (lacking, waitsForEof = false) => ({
  engine: { lacks: (feature) => (feature === lacking ? `no ${feature}` : undefined) },
  stdout: { waitsForEof },
});
const file = { file: "f" };
const named = (rows) => rows.map((row) => [String(row[0]).replace("() => ", ""), ...row]);

describe("a plan is refused", () => {
  const twice = (stream) => a.input(stream).and(b.input(stream));
  const retry = { attempts: 2 };
  test.each(
    named([
      [() => a.pty(), ".pty() cannot be used: no terminals", "terminals"],
      [() => a, "", "terminals"],
      [() => a.pipe(b).pty(), "no shared terminals", "shared terminals"],
      [() => a.pipe(map).pty(), "no shared terminals", "shared terminals"],
      [() => a.and(b).pty(), "", "shared terminals"],
      [() => sh`(cd x && a)`.pty(), "", "shared terminals"],
      [() => a.pipe(b), "", "shared terminals"],
      [() => a.args(readFrom(b)), "Process substitution cannot be used", "descriptor paths"],
      [() => a.tee(b), "", "descriptor paths"],
      [() => a.user({ uid: 1 }).via(host), ".user() cannot be combined"],
      [() => a.user({ uid: 1 }).pty(), ".user() cannot be combined"],
      [() => a.user({ uid: 1 }), ""],
      [() => twice(Readable.from([])), "the stream or iterator is already used"],
      [() => twice("text"), ""],
      [
        () => [new PassThrough()].map((stream) => a.pipe(stream).pipe(stream))[0],
        "stream of this pipeline is already used",
      ],
      [() => a.args(glob("*")).via(host), "expanded on this machine"],
      [() => sh`a ~/x`.via(host), "expanded on this machine"],
      [() => sh`a x${"y"}`.via(host), ""],
      [() => cmd("A=1").via(host), "would misread the program name"],
      [() => cmd("-a").via(host), "would misread the program name"],
      [() => fork.via(host), ""],
      [() => sh`A=~/x a`.via(host), "this machine's home"],
      [() => sh`cd ~ && a`.via(host), "this machine's home"],
      [() => sh`a <<< ~/x`.via(host), "this machine's home"],
      [() => sh`A=~/x a`.via(host).env({ HOME: "/there" }), ""],
      [() => sh`A=~/x a`, ""],
      [() => parse("A=x B=$C a > f").via(host), ""],
      [() => a.pipe(b.retry(retry)), "it reads a pipe, which cannot be replayed. Retry the whole"],
      [() => a.retry(retry).pipe(b), "it writes to a pipe"],
      [() => a.retry(retry).stdout("null").pipe(b), ""],
      [() => a.retry(retry).stdout("capture").pipe(b), "it writes to a pipe"],
      [() => a.retry(retry).stdout("spool").pipe(b), "it writes to a pipe"],
      [() => a.retry(retry).stdout("capture").and(b).stdout(file), ""],
      [() => a.retry(retry).stdout("spool"), ""],
      [() => a.retry(retry).and(b.retry(retry)), ""],
      [() => a.retry(retry).stdout(file), ""],
      [() => a.retry(retry).stdout({ ...file, append: true }), "the end of a file"],
      [() => a.retry(retry).and(b).stdout(file), "the file of a larger pipeline"],
      [() => a.retry(retry).stdout({ onLine: String }), "a stream, descriptor or callback"],
      [() => a.retry(retry).stdin({ fd: 5 }), "an open descriptor"],
      [() => a.retry(retry).stdin(file), ""],
      [() => a.retry(retry).and(b).stdin(file), "the input of a larger pipeline"],
      [() => a.retry(retry).and(b).stdin("null"), ""],
      [() => a.retry(retry).input(Readable.from([])), "it reads a stream"],
      [() => sh`a >> f`.retry(retry), "the end of a file"],
      [() => sh`a 2>> f`.retry(retry), ""],
      [() => a.args(readFrom(b.retry(retry))), "it writes to a pipe"],
      [() => a.args(writeTo(b.retry(retry))), "it reads a pipe"],
    ]),
  )("%s", (_, make, problem, lacking = undefined) => {
    const check = () => validate(contextOf(lacking), taskOf(make()), {});
    if (problem) expect(check).toThrow(problem);
    else expect(check).not.toThrow();
  });

  test("if it spools for a live reader", () => {
    const check = (pipeline) => () => validate(contextOf(), taskOf(pipeline), { stdout: "a live reader" });
    expect(check(a.stdout("spool"))).toThrow("cannot feed a live reader");
    expect(check(a.stdout("null"))).not.toThrow();
  });

  test("if it limits memory that cannot be measured", () => {
    withTraits({ lacksMemorySizes: () => "no sizes" });
    expect(() => validate(contextOf(), taskOf(a.limit({ memory: 1 })), {})).toThrow("no sizes");
    expect(() => validate(contextOf(), taskOf(a.limit({ idle: 1 })), {})).not.toThrow();
  });
});

describe("a setting draws a warning", () => {
  test.each(
    named([
      [() => sh`cd x`.accept(1), ".accept() has no effect: it runs inside the script"],
      [() => sh`cd x && a`.accept(1), ""],
      [() => sh`cd x`.env({ A: "1" }), ""],
      [() => sh`export A=1`.cleanEnv(), ""],
      [() => sh`cd x`.ownGroup(), ".ownGroup() has no effect"],
      [() => fork.via(host), "a forked function runs in a local Node"],
      [() => a.via(host), ""],
      [() => a.builtins("prefer"), ""],
      [() => a.builtins("never").via(host), ""],
      [() => a.builtins("prefer").via(host), "the command runs on another host"],
      [() => a.builtins("prefer").pty(), "only programs run under"],
      [() => a.builtins("prefer").user({ uid: 1 }), "only programs run under"],
      [() => a.localBin().via(host), ".localBin() has no effect"],
      [() => a.argv0("x").pty(), "node-pty cannot give", "shared terminals"],
      [() => a.argv0("x"), "", "shared terminals"],
      [() => a.argv0("x").pty(), ""],
      [() => a.limit({ memory: 1 }).via(host), ".limit({ memory }) has no effect"],
      [() => a.limit({ idle: 1 }).via(host), ""],
      [() => a.fd(3, { fd: 5 }).via(host), "ssh passes on only"],
      [() => sh`a >&3`.fd(3, { fd: 5 }).via(host), ""],
      [() => a.stderr("null").via(host), ""],
      [() => a.fd(3, { fd: 5 }), ""],
      [() => a.stderr("stdout"), "their order is not kept", "kernel pipes"],
      [() => a.stderr("stdout").pty(), "", "kernel pipes"],
      [() => a.stderr("stdout").stdout(file), "", "kernel pipes"],
      [() => a.stderr("null"), "", "kernel pipes"],
      [() => a.stderr("stdout"), ""],
      [() => a.pty().via(host), "only the ssh client gets the terminal"],
      [() => a.pty().via(ssh("host", { terminal: true })), ""],
      [() => a.pty({ echo: false }).stopWith({ signal: "SIGINT" }), ""],
      [() => a.user({ uid: 1 }).and(b).pty(), "does not get the .pty() as its controlling terminal"],
      [() => a.user({ uid: 1 }), ""],
      [() => a.pipe(b.stdin(file)), "Part 2 of a pipe has its own stdin"],
      [() => a.stdout(file).pipe(b).pipe(a), "Part 1 of a pipe has its own stdout"],
      [() => a.stdin(file).pipe(b.stdout(file)), ""],
      [() => a.stdout({ fd: 5 }).pipe(b), ""],
      [() => a.stdout(file).pipe(b).likeBash(), ""],
      [() => a.stdout(file).and(b), ""],
      [() => a.limit({ output: 1 }).stdout(file), "stdout is not captured"],
      [() => a.limit({ output: 1 }).stdout("inherit"), "stdout is not captured"],
      [() => a.limit({ output: 1 }).stdout("inherit"), "", undefined, true],
      [() => a.limit({ output: 1 }).stderr(file), ""],
      [() => a.limit({ stderr: 1 }).stderr("inherit"), "stderr is not captured", undefined, true],
      [() => a.limit({ stderr: 1 }).stdout(file), ""],
      [() => a.limit({ inputIdle: 1 }), "there is no .input()"],
      [() => a.limit({ inputIdle: 1 }).input("x"), ""],
      [() => a.limit({ idle: 1 }).stdout(file).stderr("null"), "acts as a timeout"],
      [() => a.limit({ idle: 1 }).stdout(file).stderr("stdout"), "acts as a timeout"],
      [() => a.limit({ idle: 1 }).stdout(file).stderr("stdout").pty(), ""],
      [() => a.limit({ idle: 1 }).stdout(file), ""],
      [() => a.limit({ idle: 1 }).stderr(file), ""],
      [() => a.limit({ memory: 1 }).stdout(file).stderr("null"), ""],
    ]),
  )("%s", (_, make, problem, lacking = undefined, isRead = false) => {
    const problems = ineffectiveSettings(contextOf(lacking, isRead), taskOf(make()));
    expect(problems).toEqual(problem ? [expect.stringContaining(problem)] : []);
  });

  test.each(
    named([
      [() => a.stopWith({ signal: "SIGINT" }), "this system has no signals"],
      [() => a.stopWith({ signal: "SIGKILL" }), ""],
      [() => a.stopWith({ killAfter: 0 }), ""],
      [() => a.pipe(map).stopWith({ signal: "SIGINT" }), ""],
      [() => a.pty({ echo: false }), "terminals have no such mode"],
      [() => a.pty(), ""],
    ]),
  )("on Windows, %s", (_, make, problem) => {
    withTraits({ hasSignals: false, hasTerminalModes: false });
    expect(ineffectiveSettings(contextOf(), taskOf(make()))).toEqual(problem ? [expect.stringContaining(problem)] : []);
  });
});

test.each(
  named([
    [() => a.pipe(b), undefined],
    [() => a.pipe(map), "a function stage works"],
    [() => a.tee(file), "a function stage works"],
    [() => a, "a built-in command works", { isBuiltin: true }],
    [() => a, undefined, { isBuiltin: true, status: { kind: "exited" } }],
    [() => a, "later steps start", { startedAt: undefined }],
    [() => a.timeout(1), "limits apply"],
    [() => a.limit({ idle: 1 }), "limits apply"],
    [() => a.limit({ memory: 1 }), "limits apply"],
    [() => a.limit({ output: 1 }), undefined],
    [() => a.retry({ attempts: 2 }), ".retry() works"],
    [() => a.pty(), "a terminal lasts"],
  ]),
)("what of a detached %s needs the script", (_, make, need, state = {}) => {
  const task = taskOf(make());
  for (const { stage } of [task, ...task.parts]) if (stage) Object.assign(stage, { startedAt: 1 }, state);
  expect(needOfScript(task)).toBe(need);
});
