// Whether a call is clean-up, from its real stack. Each row is a script of its own, whose last expression is a body.
// `RUN` stands for a run, `SYNC` for a synchronous one, and `BUILD` for building the pipeline that is run.
import { pathToFileURL } from "node:url";
import { runInThisContext } from "node:vm";
import { expect, test } from "vitest";
import { deepCallSite } from "../../src/base/call-site.js";
import { isBeforeFinally, outlookOf, standingOf } from "../../src/run/clean-up/index.js";
import { stackOf } from "../../src/run/clean-up/scripts.js";
import { scratch } from "../support/fixtures.js";

const body = { "pipewright body": async (work) => await work() };
let count = 0;

/** Names that start with "_" are made unique, since the reader looks for a name in all scripts. */
async function originOf(text, isInBody = true) {
  const origin = {};
  const code = text
    .replace(/\b_([a-z]\w*)/gi, `$1${++count}`)
    .replace("RUN", "origin.set({ site: site() })")
    .replace("SYNC", "origin.set({ site: site(), isSync: true })")
    .replace("BUILD", "origin.set({ built: site() })");
  const [declarations, work] = code.split(" :: ");
  const make = runInThisContext(`(origin, site) => { ${declarations}; return ${work} }`, {
    filename: `/row${count}.js`,
  });
  const run = make({ set: (fields) => void Object.assign(origin, fields) }, deepCallSite);
  await Promise.resolve(isInBody ? body["pipewright body"](run) : run()).catch(() => {});
  for (let turn = 0; !origin.site && turn < 3; turn++) await new Promise(setImmediate);
  return { origin, code: String(run) };
}

test.each([
  ["work", " :: async () => { await RUN }"],
  ["work", " :: async () => { try { await RUN } finally {} }"],
  ["clean-up", " :: async () => { try {} finally { await RUN } }"],
  ["unsure", " :: async () => { try { throw 1 } catch { await RUN } }"],
  ["retried", "const retriesLeft = 1 :: async () => { await RUN }"],

  // Through the functions that wait for it
  ["clean-up", "async function _f() { await RUN } _f.a :: async () => { try {} finally { await _f() } }"],
  ["clean-up", "async function _f() { await 0; await RUN } _f.a :: async () => { try {} finally { await _f() } }"],
  [
    "clean-up",
    "async function _f() { await 0; await RUN } _f.a :: async () => { try {} finally { for await (const a of [_f()]); await _f() } }",
  ],
  ["work", "async function _f() { await RUN } :: async () => { try { await _f() } finally { if (0) await _f() } }"],
  ["work", "async function _f() { await RUN } :: async () => { try {} finally { _f() } }"],
  ["work", "async function _f() { await 0; await RUN } :: async () => { const a = _f(); try {} finally { await a } }"],
  [
    "clean-up",
    "const f = [() => RUN]; class _A { constructor() { f[0]() } } _A.a :: () => { try {} finally { const a = new _A() } }",
  ],
  [
    "work",
    "async function _f(a) { try { if (a) await RUN } finally { if (!a) await _f(1) } } :: async () => { await _f() }",
  ],

  [
    "clean-up",
    "async function _f() { await 0; await RUN } _f.a :: async () => { try {} finally { for await (const a of (async function* () { yield await _f() })()); } }",
  ],
  ["clean-up", "const f = [async () => { await 0; await RUN }] :: async () => { try {} finally { await f[0](); } }"],
  ["work", "const _f = () => RUN, g = [() => { _f() }] :: () => { try {} finally { return g[0]() } }"],
  [
    "clean-up",
    "const f = [() => RUN]; class A { constructor() { f[0]() } } :: () => { try {} finally { return new A() } }",
  ],

  // A synchronous run is waited for by its callers, up to an async one
  ["clean-up", "function _f() { SYNC } _f.a :: () => { try {} finally { _f() } }"],
  ["clean-up", " :: () => { try {} finally { [1].forEach(() => SYNC) } }"],
  ["work", "async function _f() { SYNC } _f.a; const g = () => { _f() } :: () => { try {} finally { g() } }"],

  // Where the stack has a gap
  ["unsure", " :: () => { try {} finally { setImmediate(() => RUN) } }"],
  ["clean-up", " :: async () => { try {} finally { setImmediate(() => RUN); await 0 } }"],
  ["clean-up", " :: async () => { try {} finally { await new Promise((done) => done(setImmediate(() => RUN))) } }"],
  ["clean-up", "const _f = () => RUN :: () => Promise.resolve().finally(_f)"],
  ["clean-up", "const a = { _f: () => RUN } :: () => Promise.resolve().finally(a._f)"],
  ["clean-up", "const __name = (f) => f, _f = __name(() => RUN) :: () => Promise.resolve().finally(_f)"],
  ["work", "const wrap = (f) => f, _f = wrap(() => RUN) :: () => Promise.resolve().finally(_f)"],
  ["work", "const _f = () => RUN, other = _f :: () => Promise.resolve().finally(_f)"],
  ["unsure", "const _f = () => RUN :: () => void Promise.resolve().then(_f)"],
  ["clean-up", "const _f = () => RUN, g = async () => await _f() :: () => Promise.resolve().finally(_f)"],
  ["clean-up", "const _f = () => RUN, _g = () => Promise.resolve().then(_f) :: () => Promise.resolve().finally(_g)"],

  // Other packages have a `defer` too
  [
    "clean-up",
    "const require = () => ({ defer: (f) => f() }), { defer } = require('pipewright') :: () => defer(() => RUN)",
  ],
  ["work", "const require = () => ({ defer: (f) => f() }), { defer } = require('rxjs') :: () => defer(() => RUN)"],
  ["work", "const require = () => ({ defer: (f) => f() }), rx = require('rxjs') :: () => (0, rx.defer)(() => RUN)"],

  // A handler that ends in a function which never returns
  ["clean-up", "function _die() { throw 1 } :: async () => { try { throw 1 } catch { await RUN; _die() } }"],
  [
    "clean-up",
    "const a = { _die: () => { throw 1 } } :: async () => { try { throw 1 } catch { await RUN; a._die() } }",
  ],
  ["unsure", "function _die() {} :: async () => { try { throw 1 } catch { await RUN; _die() } }"],
  [
    "clean-up",
    "const __name = (f) => f, _undo = __name(async (e) => { await RUN; throw e }) :: () => Promise.reject().catch(_undo)",
  ],
  [
    "clean-up",
    "function _die() { throw 1 } ({ _die() {} }) :: async () => { try { throw 1 } catch { await RUN; _die() } }",
  ],
  [
    "unsure",
    "function _die() { throw 1 } const a = { _die() {} } :: async () => { try { throw 1 } catch { await RUN; a._die() } }",
  ],
  ["clean-up", " :: async () => { try { throw 1 } catch { await RUN; exit(1) } }"],
  ["unsure", " :: async () => { try { throw 1 } catch { await RUN; screen.exit() } }"],
  ["clean-up", " :: async () => { try { throw 1 } catch { await RUN; __vi_import_0__.fail() } }"],
  ["unsure", "function exit() {} :: async () => { try { throw 1 } catch { await RUN; exit(1) } }"],
  ["unsure", " :: async () => { try { throw 1 } catch { await RUN; spinner.fail() } }"],
  ["unsure", "function fail() {} :: async () => { try { throw 1 } catch { await RUN; fail() } }"],
  ["unsure", " :: async (fail) => { try { throw 1 } catch { await RUN; fail() } }"],
  ["unsure", " :: async () => { try { throw 1 } catch { await RUN; const ui = require('ora')(); ui.fail() } }"],
  ["clean-up", " :: async () => { try { throw 1 } catch { await RUN; assert.fail() } }"],
  ["clean-up", " :: async () => { try { throw 1 } catch { await RUN; const pw = require('pipewright'); pw.exit(1) } }"],
  [
    "clean-up",
    "{ const fail = () => {} } :: async () => { try { throw 1 } catch { await RUN; const { fail } = await import('pipewright'); fail() } }",
  ],
  [
    "clean-up",
    "{ const _die = () => {} } function _die() { throw 1 } :: async () => { try { throw 1 } catch { await RUN; _die() } }",
  ],
  ["unsure", "let _die :: async () => { try { throw 1 } catch { await RUN; _die() } }"],
  [
    "unsure",
    "function _die() { _die.a() } function a() {} :: async () => { try { throw 1 } catch { await RUN; _die() } }",
  ],
  [
    "unsure",
    "function _die() { if (0) _die(); else _die() } :: async () => { try { throw 1 } catch { await RUN; return _die() } }",
  ],
  ["clean-up", "const a = { async _die() { await RUN; throw 1 } } :: () => Promise.reject().catch(a._die)"],

  // By where its pipeline was built
  ["clean-up", " :: async () => { try {} finally { BUILD } await RUN }"],
  ["work", " :: async () => { try { BUILD } finally {} await RUN }"],
  ["work", "function _f() { BUILD } _f.a :: async () => { try {} finally { _f() } await RUN }"],
  ["clean-up", "const _p = BUILD :: async () => { try {} finally { Promise.resolve().finally(() => _p) } await RUN }"],
  [
    "clean-up",
    "const f = () => BUILD; function g() { return f() } const _p = g(); Promise.resolve().finally(() => _p) :: async () => { await RUN }",
  ],
  ["work", "function g() { BUILD } const _p = g(); Promise.resolve().finally(() => _p) :: async () => { await RUN }"],
])("%s: %s", async (standing, text) => expect(standingOf((await originOf(text)).origin)).toBe(standing));

test("a stack ends at the body, and one that reaches none is completed by those who wait", async () => {
  const [inside, outside] = [await originOf(" :: () => RUN"), await originOf(" :: () => RUN", false)];
  const [within, without] = [inside, outside].map(({ origin }) => stackOf(origin.site));
  expect([within.frames.length, within.reachesBody, without.frames.length > 1, without.reachesBody]).toEqual([
    1,
    true,
    true,
    false,
  ]);
  const waiters = (await originOf(" :: async () => { try {} finally { await RUN } }")).origin.site;
  const gap = (await originOf(" :: () => void setImmediate(() => RUN)")).origin.site;
  expect([{ site: gap }, { site: gap, waiters }, { ...inside.origin, waiters }].map(standingOf)).toEqual([
    "unsure",
    "clean-up",
    "work",
  ]);
});

test("a stack that is only text is read from the files", () => {
  const path = scratch().write("a.js", "\ufefftry {\n  work();\n} finally {\n  await undo();\n}");
  const at = (place) => ({ stack: `Error\n    at ${place}\n    at pipewright body (${path}:1:1)` });
  const sites = [`${path}:2:3`, `async f (${pathToFileURL(path)}:4:9)`, "/missing.js:1:1"].map(at);
  expect(sites.map((site) => standingOf({ site }))).toEqual(["work", "clean-up", "work"]);
  expect(sites.map(isBeforeFinally)).toEqual([true, false, false]);
  expect(
    sites
      .slice(0, 2)
      .map((site) => stackOf(site))
      .map(({ frames, hasEveryAwait }) => [frames[0].isWaiting, hasEveryAwait]),
  ).toEqual([
    [false, false],
    [true, false],
  ]);
});

test("a frame in a file that cannot be parsed is passed over", () => {
  const dir = scratch({ "broken.js": "finally ) (", "a.js": "try {} finally { await undo() }" });
  const at = (...places) => ({ stack: ["Error", ...places, "pipewright body (a:1:1)"].join("\n    at ") });
  const broken = `${dir.at("broken.js")}:1:1`;
  expect([at(broken), at(broken, `${dir.at("a.js")}:1:24`)].map((site) => standingOf({ site }))).toEqual([
    "work",
    "clean-up",
  ]);
});

test("where a stack may lack the functions that wait, each use of a name counts", () => {
  const code = "function bothWays() { run() }\ntry { await bothWays() } finally { p.finally(bothWays) }";
  const stack = `Error\n    at ${scratch().write("a.js", code)}:1:23\n    at pipewright body (a:1:1)`;
  expect(standingOf({ site: { stack } })).toBe("work");
});

test.each([
  [" :: async () => { await RUN }", "", ""],
  [" :: async () => { try { await RUN } finally {} }", "mayCleanUp", "mayCleanUp"],
  [
    "async function _f() { try { await RUN } finally {} } :: () => _f()",
    "mayCleanUp mayCleanUpBeside",
    "mayCleanUp mayCleanUpBeside",
  ],
  [
    "const a = [async () => { try { await RUN } finally {} }] :: () => eval('a')[0]()",
    "mayCleanUp mayCleanUpBeside",
    "",
  ],
  ["function _f() { try {} finally {} } :: () => RUN ?? { _f: 1 }", "", ""],
])("the outlook of %s, with its run and without", async (text, ...expected) => {
  const { origin, code } = await originOf(text);
  const outlooks = [[origin], []].map((runs) => outlookOf(code, undefined, runs));
  expect(
    outlooks.map((each) =>
      Object.keys(each)
        .filter((key) => each[key])
        .join(" "),
    ),
  ).toEqual(expected);
});
