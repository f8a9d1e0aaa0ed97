import { cmd, engineInfo, glob, mapLines, parallel, pipeline, readFrom, secret, ssh, withDefaults } from "pipewright";
import { expect, test, vi } from "vitest";

const ls = cmd("ls");

test.each([
  [() => cmd("ls", "a", undefined), 'cmd("ls"): argument 2 is undefined. Pass a string; to leave an argument out'],
  [() => cmd("ls", ["a", [null]]), "argument 1[1][0] is null"],
  [() => cmd("ls", false), "argument 1 is false"],
  [() => cmd("ls", Number.NaN), "argument 1 is NaN"],
  [() => cmd("ls", { a: 1 }), "argument 1 is { a: 1 }"],
  [() => cmd("ls", Promise.resolve("x")), "a Promise. Await it"],
  [() => cmd("ls", ls), "readFrom"],
  [() => cmd("ls", new URL("https://example.com")), "url.href"],
  [() => cmd("ls", "a\0b"), 'argument 1: "a\\u0000b" holds a NUL byte'],
  [() => cmd("ls", "\ud83d"), "half of a surrogate pair"],
  [() => cmd("ls", secret("to\0ken")), "argument 1: the secret holds a NUL byte"],
  [() => cmd(""), "the program: expected a path"],
  [() => cmd`ls -l`, "For a template, use sh"],
  [() => pipeline(), "at least one stage"],
  [() => pipeline(ls, "wc"), "part 2: expected a pipeline"],
  [() => ls.pipe(ls, "x"), "arguments can follow only the name of a program"],
  [() => ls.pipe(42), "but got 42"],
  [() => ls.pipe("wc").args("x"), "needs a single command"],
  [() => ls.tee("file"), "output 1: expected a pipeline, a transform or { file }"],
  [() => ls.cwd(null), ".cwd(): expected a path"],
  [() => ls.env({ "A=B": "x" }), '"A=B"'],
  [() => ls.env({ A: null }), 'variable "A" is null'],
  [() => ls.env(new Map()), "an object of variables"],
  [() => ls.input(3), ".input(): expected a string"],
  [() => ls.input(ls), "Put it in front"],
  [() => ls.stdin("pipe"), "use .input()"],
  [() => ls.stdout("out.txt"), '{ file }, { fd }, { onLine } or a Writable, but got "out.txt"'],
  [() => ls.stdout({ file: "f", apend: true }), 'unknown option "apend". The options are file, append, atomic.'],
  [() => ls.fd(2, { fd: 1 }), "from 3 to"],
  [() => ls.fd(3, { file: "f" }), ".fd() mode"],
  [() => ls.accept(), "at least one exit code"],
  [() => ls.accept(256), "from 0 to 255, but got 256"],
  [() => ls.timeout(-1), ".timeout(): -1 is not a duration"],
  [() => ls.timeout("5 seconds"), '"5 seconds" is not a duration'],
  [() => ls.timeout("5"), '"5" is not a duration'],
  [() => ls.timeout(Number.NaN), "NaN is not a duration"],
  [() => ls.limit({ output: "1 gig" }), '"1 gig" is not a size'],
  [() => ls.limit({ cpu: 1 }), 'unknown option "cpu"'],
  [() => ls.signal(new AbortController()), "controller.signal"],
  [() => ls.stopWith({ signal: "TERM" }), 'such as "SIGTERM", but got "TERM"'],
  [() => ls.encoding("klingon"), '"klingon"'],
  [() => ls.pty({ cols: 0 }), ".pty() cols"],
  [() => ls.retry({}), ".retry() attempts"],
  [() => ls.observe({ onEnd() {} }), 'unknown option "onEnd"'],
  [() => ls.via("host"), "ssh(host)"],
  [() => ls.lines({ separator: "" }), "separator"],
  [() => ls.jsonLines({}), "Standard Schema"],
  [() => glob("*", { dot: true }), 'unknown option "dot"'],
  [() => readFrom("ls"), "readFrom(): expected a pipeline"],
  [() => mapLines("x"), "a function"],
  [() => secret(undefined), "got undefined"],
  [() => ssh("-oProxyCommand=x"), 'no leading "-"'],
  [() => ssh("me@-x"), 'no leading "-"'],
  [() => ssh("a b"), '"a b"'],
  [() => cmd("ls", glob("*")).via(ssh("host")).start(), "expanded on this machine"],
  [() => withDefaults((p) => p.pipe("cat")), "nothing but settings"],
  [() => parallel([ls], { concurrency: 0 }), "concurrency"],
  [() => parallel(ls), "an array or a plain generator"],
])("%s names the value and the fix", async (misuse, message) => {
  const attempt = (async () => [await (String(misuse).includes("parallel") ? misuse() : [misuse()])])();
  await expect(attempt).rejects.toThrow(TypeError);
  await expect(attempt).rejects.toThrow(message);
});

test("an unknown engine is refused by name", () => {
  vi.stubEnv("PIPEWRIGHT_ENGINE", "fast");
  expect(engineInfo).toThrow('PIPEWRIGHT_ENGINE is "fast"');
});
