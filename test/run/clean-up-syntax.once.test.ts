// What the reader of clean-up makes of a piece of code. `HERE` stands where the call or the name in question is.
import { describe, expect, test } from "vitest";
import { outlookOf } from "../../src/run/clean-up/index.js";
import { declarationsOf, usesOf } from "../../src/run/clean-up/names.js";
import { parseCode, Script } from "../../src/run/clean-up/scripts.js";
import * as syntax from "../../src/run/clean-up/syntax.js";
import { isFunction, lastName, outward, pathTo } from "../../src/run/clean-up/tree.js";

/** Each row is a line: "yes" or "no", and the code. */
function table(rows, answer) {
  const cases = rows.trim().split("\n");
  test.each(cases.map((row) => row.trim().split(/ +(.*)/, 2)))("%s: %s", (expected, code) => {
    const offset = code.indexOf("HERE");
    expect(Boolean(answer(pathTo(parseCode(code), offset), offset, code))).toBe(expected === "yes");
  });
}

describe("is it clean-up?", () => {
  table(
    `yes try {} finally { HERE() }
    no  try { HERE() } finally {}
    yes x = { [Symbol.dispose]() { HERE() } }
    yes class A { async [Symbol.asyncDispose]() { HERE() } }
    no  x = { dispose() { HERE() } }
    no  x = { [Symbol.iterator]() { HERE() } }
    yes x[Symbol.dispose] = () => HERE()
    no  x.dispose = () => HERE()
    no  x[other] = () => HERE()
    no  x = () => HERE()
    yes p.finally(() => HERE())
    yes p?.finally(HERE)
    yes defer(() => HERE())
    yes (0, library.defer)(() => HERE())
    yes stack.adopt(value, () => HERE())
    no  stack.adopt(HERE(), close)
    no  p.then(() => HERE())
    no  p.then(() => { HERE(); throw e })
    yes p.then(a, () => { HERE(); throw e })
    yes p.catch(() => { HERE(); throw e })
    no  other(() => { HERE(); throw e })
    no  p.other(() => { HERE(); throw e })
    no  p.catch(() => HERE())
    no  p.catch(HERE)
    no  p.catch(HERE.log)
    yes p.catch((e) => HERE().then(() => { throw e }))
    yes p.catch((e) => HERE().then(() => Promise.reject(e)))
    no  p.catch((e) => HERE().then(() => e))
    no  p.catch((e) => HERE().then(next))
    no  p.catch((e) => HERE().then())
    yes p.catch((e) => (HERE(), fail("no")))
    yes p.catch((e) => HERE() ? fail("a") : fail("b"))
    no  p.catch((e) => HERE() ? fail("a") : 1)
    no  p.catch((e) => HERE() ? 1 : fail("a"))
    no  try {} catch { HERE() }
    yes try {} catch { HERE(); throw e }
    yes try {} catch { HERE(); process.exit(1) }
    no  try {} catch { HERE(); other.exit(1) }
    no  try {} catch { HERE(); calls[0]()() }
    yes try {} catch { HERE(); await Promise.reject(e) }
    yes try {} catch { HERE(); if (a) throw e; else throw f }
    no  try {} catch { HERE(); if (a) throw e }
    yes try {} catch { if (a) { HERE(); throw e } }
    no  try {} catch { if (a) { throw e } HERE() }
    yes try {} catch { HERE(); try {} finally { throw e } }
    yes try {} catch { HERE(); try { throw e } finally {} }
    yes try {} catch { HERE(); try { throw e } catch { throw f } }
    no  try {} catch { HERE(); try { throw e } catch {} }
    no  try {} catch { HERE(); try {} catch { throw f } }
    no  () => { try {} catch { HERE(); if (a) return 1; throw e } }
    yes () => { try {} catch { if (a) return 1; HERE(); throw e } }
    yes () => { try {} catch { HERE(); if (a) return fail("a"); throw e } }
    yes try {} catch { HERE(); f(() => { return 1 }); throw e }
    no  for (;;) try {} catch { HERE(); if (a) continue; throw e }
    no  for (;;) try {} catch { HERE(); if (a) break; throw e }
    yes try {} catch { HERE(); for (;;) break; throw e }
    yes try {} catch { HERE(); while (a) continue; throw e }
    no  out: for (;;) try {} catch { HERE(); for (;;) continue out; throw e }`,
    (start, offset) => [...outward(start)].some((path) => syntax.isCleanUpAt(path, offset)),
  );
});

describe("is what it gives dropped?", () => {
  table(
    `yes HERE()
    yes HERE().catch(log)
    yes x = () => void HERE()
    no  x = () => !HERE()
    no  x = () => HERE()
    no  await HERE()
    no  function* f() { yield HERE() }
    no  x = HERE()
    no  const x = HERE()
    yes x = (HERE(), 1)
    no  x = (1, HERE())
    no  (HERE, f)()
    no  pending.push(HERE())
    yes Promise.resolve(HERE())`,
    syntax.isDropped,
  );
});

describe("is the name awaited?", () => {
  table(
    `yes await HERE
    yes await HERE()
    yes await db.HERE()
    yes await (0, library.HERE)()
    no  await HERE.other()
    no  await other(HERE)
    no  HERE()`,
    syntax.awaitOf,
  );
});

describe("does it only wait for work that was started elsewhere?", () => {
  const inFinally = (rows) => rows.replace(/^( *\w+ +)(.*)/gm, "$1try {} finally { $2 }");
  table(
    inFinally(`yes await HERE
    yes await Promise.allSettled(HERE)
    yes await Promise.all(HERE.map((each) => each.done))
    no  await Promise.all(HERE.map(stop))
    no  await HERE.then(stop)
    yes await HERE.catch(log)
    no  await HERE()
    no  await db.HERE()
    no  await new HERE()
    no  await HERE\`text\`
    no  const HERE2 = 1, done = stop(); HERE2
    no  f(); await [HERE, done]; const done = stop()
    no  await HERE; HERE = stop()
    no  await Promise.all(HERE); HERE.push(stop())
    yes await Promise.all(HERE); other.push(stop())
    yes await Promise.all(HERE); push(stop()); HERE.sort()
    no  await f(() => HERE)`),
    syntax.awaitsEarlierWork,
  );
  table("no await HERE\nyes async () => await HERE\nno async (a) => await [HERE, a]", syntax.awaitsEarlierWork);
});

describe("does its clean-up go on to wait?", () => {
  table(
    `yes try {} finally { queue.add(HERE); await queue.onIdle() }
    no  try {} finally { await queue.onIdle(); queue.add(HERE) }
    no  try {} finally { queue.add(HERE); other() }
    no  try {} finally { queue.add(HERE) } await queue.onIdle()
    no  try {} finally { queue.add(HERE); f(async () => await other) }
    no  queue.add(HERE); await queue.onIdle()`,
    syntax.waitsLater,
  );
});

describe("does it follow an error?", () => {
  table(
    `yes try {} catch { HERE() }
    yes p.catch(() => HERE())
    yes try {} catch {} HERE(); throw e
    no  try {} catch {} HERE(); other()
    no  try {} catch {} if (a) throw e; HERE()
    no  HERE(); try {} catch {} throw e
    no  other(); HERE(); throw e`,
    syntax.followsError,
  );
});

describe("does a finally wait for it?", () => {
  table(
    `yes try { HERE() } finally {}
    yes try {} catch { HERE() } finally {}
    no  try { HERE() } catch {}
    no  try {} finally { HERE() }
    no  try { f(() => HERE()) } finally {}
    yes HERE().finally(f)
    no  HERE().then(f)
    no  p[(HERE(), q.finally)]
    no  p.finally(HERE())`,
    syntax.hasFinallyAfter,
  );
});

describe("is the name used?", () => {
  table(
    `yes HERE()
    yes a.HERE
    yes f("other", HERE)
    yes f("HERE", HERE)
    yes __other(HERE, "other")
    yes x = { a: HERE }
    yes x = { a: () => HERE }
    no  function HERE() {}
    no  const HERE = 1
    yes const a = HERE
    no  x = { HERE: 1 }
    no  import { HERE } from "a"
    yes import { HERE as other } from "a"
    no  let HERE; export { HERE }
    yes let HERE; export { HERE as other }
    no  const { HERE } = a
    yes const { a: HERE } = b
    no  __name(HERE, "HERE")
    no  x = { HERE: () => HERE }
    no  other()`,
    (_path, _offset, code) => usesOf([new Script("a.js", () => code)], "HERE").length > 0,
  );
});

test("a name is declared by a function, a variable, a class or a method", () => {
  const code = "function f() {} { const f = 1 } { class f { f() {} [f]() {} } }";
  expect(declarationsOf([new Script("a.js", () => code)], "f")).toHaveLength(4);
  expect(lastName(parseCode("this.#f").program.body[0].expression)).toBe("f");
  expect(lastName(undefined)).toBeUndefined();
});

test("a signature is no function", () => {
  expect(parseCode("function f(); function f() {}", true).program.body.map(isFunction)).toEqual([false, true]);
});

test("a script may be TypeScript or JSX, and one that cannot be read has no names", () => {
  const count = (name, read) => usesOf([new Script(name, read)], "f").length;
  expect([
    count("a.ts", () => "<A>f()"),
    count("a.tsx", () => "f(<a /> as B)"),
    count("a.js", () => "f(<a />)"),
  ]).toEqual([1, 1, 1]);
  expect([count("a.js", () => "f(<A>b"), count("a.js", () => JSON.parse("f"))]).toEqual([0, 0]);
});

test.each([
  ["() => work()", ""],
  ["() => { defer(() => undo()) }", ""],
  ["() => { try {} finally {} }", "mayCleanUp"],
  ["run() { try {} finally {} }", "mayCleanUp"],
  ["() => { using a = b() }", "mayCleanUp"],
  ["async () => { await using a = b() }", "mayCleanUp"],
  ["() => { const a = b() }", ""],
  ["() => { try {} catch { throw e } }", "mayCleanUp"],
  ["() => { f(() => { try {} finally {} }) }", "mayCleanUp mayCleanUpBeside"],
  ["() => p.finally(() => undo())", "mayCleanUp mayCleanUpBeside"],
  ["() => p.catch(() => { throw e })", "mayCleanUp mayCleanUpBeside"],
  ["function () { [native code] }", "mayCleanUp"],
  ["() => Promise.all(a)", "hasBranches"],
  ["() => Promise.allSettled(a)", ""],
  ["() => other.all(a)", ""],
  ["() => { for (;;); }", "hasEndlessLoop"],
  ["() => { while (!0); }", "hasEndlessLoop"],
  ["() => { do; while (true) }", "hasEndlessLoop"],
  ["() => { while (a); }", ""],
  ["() => { for (; a < 1; ); }", ""],
  ["() => { if (true); }", ""],
])("what %s may still do: %s", (code, expected) => {
  const outlook = outlookOf(code, undefined, []);
  expect(
    Object.keys(outlook)
      .filter((key) => outlook[key])
      .join(" "),
  ).toBe(expected);
});
