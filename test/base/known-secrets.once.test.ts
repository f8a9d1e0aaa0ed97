// A secret is masked in all that the library shows, from the moment that it is made.
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { PROPERTY_TIMEOUT, runs, scratch } from "../support/fixtures.js";
import { ENGINES } from "../support/host.js";
import { shortScript } from "../support/scripts.js";

const VALUE = "t0ken-of-n0te";
const GITHUB = { CI: "true", GITHUB_ACTIONS: "true" };

/** All that a script writes, in order. Its programs find the value in a file, so no run is given the secret. */
async function logOf(source, env = {}, engine = ENGINES[0]) {
  const dir = scratch({ value: VALUE, trace: "" });
  const prelude = `const value = fs.readFileSync(process.env.FILE, "utf8");
    const leak = (more = "") => cmd("sh", "-c", 'cat "$FILE"; echo; cat "$FILE" >&2; echo >&2;' + more);`;
  const { stdout } = await shortScript(engine, prelude + source)
    .env({ FILE: dir.at("value"), PIPEWRIGHT_TRACE: dir.at("trace"), ...env })
    .stderr("stdout")
    .nothrow();
  return stdout + dir.read("trace");
}

const LEAKS = {
  failure: 'await leak("exit 1");',
  tolerated: 'await step("Try", leak("exit 1").nothrow());',
  echo: "await leak().echo();",
  prefixed: 'await leak().echo({ prefix: "> " });',
  prefix: 'await cmd("echo").echo({ prefix: value });',
  "syntax error": 'try { parse("echo " + value + " | | x"); } catch (error) { console.log(error); }',
  "caught job": "await parallel([() => { throw new Error(value); }]).catch(console.log);",
  "JSON.parse": 'await cmd("echo", value + " and much more text").pipe(mapLines((line) => JSON.parse(line)));',
  expect:
    'const session = cmd("cat", process.env.FILE).open(); await session.expect("t0"); await session.expect("never");',
  grouped: "await leak().echo({ grouped: true });",
  pieces: `await cmd("sh", "-c", 'head -c 3 "$FILE"; sleep 0.02; tail -c +4 "$FILE"').echo();`,
  sync: "leak().echo().runSync();",
  "sync failure": 'leak("exit 1").runSync();',
  argument: 'await cmd("true", value).verbose();',
  "missing program": "await cmd(value);",
  directory: 'await cmd("true").cwd(value);',
  title: 'await step(value, cmd("true"));',
  job: 'await parallel({ [value]: cmd("false") }, { progress: true });',
  fail: 'fail("Bad: " + value);',
  thrown: "throw new Error(value);",
  "thrown by a job": "await parallel([() => { throw new Error(value); }]);",
  "thrown by a stage": 'await cmd("true").pipe(() => { throw new Error(value); });',
  "bad input": 'cmd("true").timeout(value);',
  json: "await leak().json();",
  question: 'await confirm("Use " + value + "?", { default: true });',
  result: "console.log(await leak());",
  service: 'await service(leak("exit 1"), { ready: "never" }).use(() => {});',
  "deferred failure": 'defer(leak("exit 1"));',
  signal: 'await strike().always(leak("exit 1"));',
};

test.each(Object.keys(LEAKS))("it is masked in %s", async (name) => {
  const log = await logOf(`secret(value); await main(async () => { ${LEAKS[name]} })`);
  expect([/t0ken-of|ken-of-n0te/.test(log), log.includes("***")], log).toEqual([false, true]);
});

test("whatever a script is made of, and wherever it runs", { timeout: PROPERTY_TIMEOUT }, async () => {
  const around = {
    step: (code) => `await step("Step", async () => { ${code} });`,
    job: (code) => `await parallel([async () => { ${code} }, cmd("true")], { progress: true });`,
    task: (code) => `await tasks({ async a() { ${code} } }, { argv: ["a", "--verbose"] });`,
    service: (code) => `await service(leak("echo up; cat"), { ready: "up" }).use(async () => { ${code} });`,
    caught: (code) => `try { ${code} } catch (error) { fail(error.message); }`,
    // Inside other clean-up no signal stops that run, and the code after it would never be reached.
    cleanUp: (code) => `try { await strike().timeout("2s"); } finally { ${code} }`,
  };
  const item = fc
    .tuple(
      fc.constantFrom(...Object.values(LEAKS)),
      fc.array(fc.constantFrom(...Object.values(around)), { maxLength: 3 }),
    )
    .map(([leak, layers]) => layers.reduce((code, layer) => layer(code), leak));
  const holds = async (items, env, engine) => {
    const log = await logOf(`secret(value); await main(async () => { ${items.join("\n")} })`, env, engine);
    expect(log.replaceAll(`::add-mask::${VALUE}\n`, "")).not.toContain(VALUE);
    // A script that is itself wrong would show nothing. One of the leaks makes JSON.parse throw on purpose.
    expect(log).not.toMatch(/\bSyntaxError(?!: .*JSON)|ReferenceError/);
  };
  const places = fc.constantFrom({}, GITHUB, { PIPEWRIGHT_VERBOSE: "1" });
  await fc.assert(
    fc.asyncProperty(fc.array(item, { minLength: 1, maxLength: 3 }), places, fc.constantFrom(...ENGINES), holds),
    runs(40),
  );
});

test("one line of several is masked, unless it is too short to matter", async () => {
  const source = `secret("{\\n  " + value + "\\n}"); await cmd("sh", "-c", 'cat "$FILE"; echo; echo {').echo()`;
  expect(await logOf(source, { PIPEWRIGHT_TRACE: undefined })).toBe("***\n{\n");
});

test("a very short value is masked only in the runs that it is given to", async () => {
  const source = 'const one = secret("1"); await cmd("echo", one).echo(); await cmd("echo", "v1.1").echo()';
  expect(await logOf(source, { PIPEWRIGHT_TRACE: undefined })).toBe("***\nv1.1\n");
});

test("a run that began before a secret was made masks it from then on", async () => {
  const source = `const session = cmd("cat").echo().open(); await session.sendLine("a"); await session.expect("a");
    secret(value); await session.sendLine(value); await session.wait()`;
  expect(await logOf(source, { PIPEWRIGHT_TRACE: undefined })).toBe("a\n***\n");
});

test("a million secrets leave memory flat, and the first, the latest and a run's own are still masked", async () => {
  const source = `secret(value); const heap = () => (gc(), process.memoryUsage().heapUsed);
    const make = (from, to) => { for (let n = from; n < to; n++) { secret("request-" + n); if (n % 50_000 === 0) String(cmd("a")); } };
    make(0, 100_000); const [before, own] = [heap(), secret("its-own-token")];
    const session = cmd("cat").env({ own }).echo().open();
    make(100_000, 1_000_000); console.log(heap() - before < 3e6);
    await session.sendLine(value + " request-999999 its-own-token"); await session.wait()`;
  const script = `(await import("node:v8")).setFlagsFromString("--expose-gc"); const gc = (await import("node:vm")).runInNewContext("gc"); ${source}`;
  expect(await logOf(script, { PIPEWRIGHT_TRACE: undefined })).toBe("true\n*** *** ***\n");
});

test.each([
  ["json()", "json()", /not JSON at line 1, column 2\./],
  ["jsonLines()", "jsonLines().toArray()", /not JSON at line 1, column 2\./],
])("in a step, %s names the place and quotes no text", async (_, verb, message) => {
  const log = await logOf(`await main(() => step("Read", () => cmd("cat", process.env.FILE).${verb}))`);
  expect([message.test(log), log.includes("t0k")], log).toEqual([true, false]);
});

describe("on GitHub", () => {
  const env = { ...GITHUB, PIPEWRIGHT_TRACE: undefined };

  test("the runner is told of a secret before inherited output can show it, line by line", async () => {
    const log = await logOf(
      'secret(value); secret("50%-of-it\\n}\\nthe other line"); await cmd("cat", process.env.FILE).inherit()',
      env,
    );
    expect(log).toBe(`::add-mask::${VALUE}\n::add-mask::50%25-of-it\n::add-mask::the other line\n${VALUE}`);
  });

  test("that request is not written to a file", async () => {
    const dir = scratch();
    await shortScript(ENGINES[0], 'secret("hunter2")')
      .env(GITHUB)
      .stdout({ file: dir.at("log") })
      .stderr("stdout");
    expect(dir.read("log")).toBe("");
  });

  const asks = `cmd("sh", "-c", where + 'printf ::add-; sleep 0.02; echo "mask::$(cat "$FILE")"')`;
  test.each([
    [
      "on stdout, in a task",
      "",
      `await tasks({ a: ${asks}, b: { needs: ["a"], run: leak("exit 1") } }, { argv: ["b"] })`,
    ],
    ["on stderr, outside a step", "exec >&2; ", `await ${asks}; await leak("exit 1")`],
    ["in echoed output", "", `await ${asks}.echo({ prefix: "> " }); await leak("exit 1")`],
    ["under a synchronous verb", "", `${asks}.runSync(); await leak("exit 1")`],
  ])("a program's request %s is passed on, and honoured", async (_, where, source) => {
    const log = await logOf(`const where = "${where}"; ${source}`, env);
    expect(
      log.split("\n").filter((line) => line.includes(VALUE)),
      log,
    ).toEqual([`::add-mask::${VALUE}`]);
    expect(log).toContain("| ***");
  });
});
