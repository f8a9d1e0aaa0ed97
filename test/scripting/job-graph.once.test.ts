// The graph of jobs as a state machine. A row is a graph, some events, and what the graph asks for after each.
//
// In a graph, "a<b,c" needs b and c, and "a>b" is after b. A name that starts with "db" is a service, one with "fn" a
// function, and one with "all" a group. An event is "NAME ok", "fails", "ready" or "changes", or "close". The answers are
// "+NAME" to start it, "-NAME" to stop it, and "~NAME" if it is skipped.
import { cmd, service } from "pipewright";
import { expect, test } from "vitest";
import { JobGraph } from "../../src/scripting/steps/job-graph.js";
import { JobList } from "../../src/scripting/steps/job-list.js";
import { orderOf } from "../../src/scripting/steps/job-order.js";
import { readJobs } from "../../src/scripting/steps/read-jobs.js";

function graphOf(text, line = "") {
  const jobs = text.split(" ").map((word) => {
    const [, name, needs = "", after = ""] = /^(\w+)(?:<([\w,]+))?(?:>([\w,]+))?$/.exec(word);
    const run = name.startsWith("db") ? service(cmd("a")) : name.startsWith("fn") ? () => {} : cmd("a");
    const links = { needs: needs.split(",").filter(Boolean), after: after.split(",").filter(Boolean) };
    return [name, name.startsWith("all") ? links : { ...links, run }];
  });
  const entries = readJobs("", "", Object.fromEntries(jobs));
  const [words, entryOf] = [line.split(" "), (name) => entries[0].names.get(name)];
  const [named, watches] = [words.flatMap((word) => entryOf(word) ?? []), words.includes("--watch")];
  if (named.length === 0) return { graph: new JobGraph(entries, { watches }), entryOf };
  const how = {
    isSideBySide: line.includes("--parallel"),
    isOneByOne: line.includes("-j1"),
    keepsGoing: line.includes("--keep"),
  };
  const order = orderOf(named, how);
  return { graph: new JobGraph([...order.roundOf.keys()], { named, order, watches }), entryOf };
}

function play(text, line, events) {
  const { graph, entryOf } = graphOf(text, line);
  function answers(skipped = []) {
    const started = [];
    for (let entry = graph.next(true); entry; entry = graph.next(true)) {
      started.push(entry);
      if (entry.key.startsWith("db")) graph.serves(entry, "starting");
    }
    const marked = { "~": skipped, "+": started, "-": graph.unwanted() };
    return (
      Object.entries(marked)
        .flatMap(([mark, entries]) => entries.map(({ key }) => mark + key))
        .join(" ") || "."
    );
  }
  function apply(event) {
    const [name, what] = event.split(" ");
    if (name === "close") return graph.close();
    if (what === "changes") return graph.invalidate([entryOf(name)], false);
    if (what === "ready" || what === "starting") return graph.serves(entryOf(name), what);
    return graph.ended(entryOf(name), what === "ok");
  }
  return [answers(), ...events.split(", ").map((event) => answers(apply(event)))].join(" | ");
}

test.each([
  ["a b c<a,b", "", "a ok, b ok", "+a +b | . | +c"],
  ["a b<a c<b d", "", "a fails, d ok", "+a +d | ~b ~c | ."],
  ["a b>a", "", "a fails", "+a | +b"],
  ["a b>a", "b", "b ok", "+b | ."],
  ["a b c", "a b c", "a ok, b fails", "+a | +b | ~c"],
  ["a b c", "a b c --keep-going", "a fails, b ok", "+a | +b | +c"],
  ["a b c<a,b", "c -j1", "a fails, b ok", "+a | ~c +b | ."],
  ["a b", "a b --parallel", "a fails", "+a +b | ."],
  ["a b<a c", "b c", "a fails", "+a | ~b ~c"],
  ["a b<a", "a b", "a fails", "+a | ~b"],
  ["a b>a", "", "close, a ok", "+a | ~b | ."],
  ["db a>db", "", "db ready", "+db | +a"],
  ["a b<a", "", "close, a ok, a changes", "+a | ~b | . | ."],

  // A service is stopped once its users have ended, unless it is wanted for itself.
  ["db a<db b<a", "", "db ready, a ok, b ok, db ok", "+db | +a | +b | -db | ."],
  ["db a", "", "db ready, a ok, close", "+db +a | . | . | -db"],
  ["db a<db", "db a", "db ready, a ok", "+db | +a | ."],
  ["db a<db", "--watch", "db ready, a ok", "+db | +a | ."],
  ["db a<db", "", "db ready, close, a ok", "+db | +a | . | -db"],
  ["db a<db", "", "db ok", "+db | ~a"],
  ["db a<db db2<a", "", "db ready, a ok, db2 ready", "+db | +a | +db2 | ."],
  ["db db2 a<db all<a,db2", "all", "db ready, db2 ready, a ok", "+db +db2 | +a | . | +all"],
  ["db a<db db2>a all<a,db2", "all", "db ready, a ok", "+db | +a | +db2"],
  ["db a<db fn all<a,fn", "all", "fn starting, db ready, a ok", "+db +fn | . | +a | ."],
  ["db db2 a<db all<a,db2", "a db2 --parallel", "db ready, a ok", "+db +db2 | +a | -db"],
  ["db db2 a<db,db2", "db2 a --parallel", "db ready, db2 ready, a ok", "+db2 +db | . | +a | -db"],
  ["db a<db all<db,a", "all", "db ready, a ok", "+db | +a | +all -db"],
  ["db a<db fn all<db,a,fn", "all", "db ready, a ok, fn ok", "+db +fn | +a | . | +all -db"],
  ["db a<db fn all<db,a,fn", "", "db ready, a ok, fn starting", "+db +fn | +a | . | ."],
  ["db a<db fn all<a,fn", "all", "db ready, a ok", "+db +fn | +a | -db"],
  ["db a<db b all<db,a,b", "all", "db ready, a ok", "+db +b | +a | -db"],
  ["db a<db fn>a all<db,a,fn", "all", "db ready, a ok", "+db | +a | -db"],
  ["db a<db fn all<db,a,fn", "a all", "db ready, a ok", "+db | +a | -db"],

  // What comes later waits until a service that is leaving has gone.
  ["db a<db b", "a b", "db ready, a ok, db ok", "+db | +a | -db | +b"],
  ["db a<db b>a", "", "db ready, a ok, db ok", "+db | +a | -db | +b"],
  ["db a<db b c>b", "", "db ready, a ok, b ok", "+db +b | +a | -db | +c -db"],

  // A service that fails takes its users with it.
  ["db a<db b<a", "", "db ready, db fails, a fails", "+db | +a | -a | ~b"],
  ["db a<db b<a", "", "db ready, db fails, a ok", "+db | +a | -a | +b"],
  ["db a<db b<a c<b", "", "db ready, a ok, db fails", "+db | +a | +b | -b"],
  ["db db2<db a<db2", "", "db ready, db2 ready, db fails, a fails, db2 ok", "+db | +db2 | +a | -a | -db2 | ."],
  ["db db2<db a<db2", "", "db ready, db fails, db2 ready", "+db | +db2 | ~a -db2 | -db2"],
  ["db db2<db", "", "db ready, db fails, db2 fails", "+db | +db2 | -db2 | ."],
  ["db all<db a<all", "", "db ready, db fails", "+db | +all | ~a"],
  ["db all<db a<all", "", "db ready, all ok, db fails", "+db | +all | +a | -a"],

  // A change has a job and all that needs it run again, the last ones ending first.
  ["a b<a c", "--watch", "a ok, b ok, c ok, a changes, a ok", "+a +c | +b | . | . | +a | +b"],
  ["a b<a", "--watch", "a ok, a changes, a changes, b ok, a ok", "+a | +b | . | . | +a | +b"],
  ["a b<a", "--watch", "a changes, a ok, a ok", "+a | . | +a | +b"],
  ["a b<a", "--watch", "a changes, a fails, a ok", "+a | . | +a | +b"],
  ["a b<a", "--watch", "a fails, b changes, a ok", "+a | ~b | +a | +b"],
  ["a b<a", "--watch", "a ok, b ok, b changes", "+a | +b | . | +b"],
  ["a b c<a,b", "--watch", "a ok, a changes, b ok, a ok", "+a +b | . | +a | . | +c"],
  ["a b", "a b --watch", "a fails, a changes, a ok", "+a | . | +a | +b"],
  ["db a<db", "--watch", "db ready, db changes, a ok, db ok, db ready", "+db | +a | . | -db | +db | +a"],
  ["db a<db b<a", "--watch", "db ready, a changes, db fails, a fails", "+db | +a | . | -a | ~a ~b"],
  ["db", "--watch", "db changes, db ok", "+db | -db | +db"],
  ["db a>db", "--watch", "db changes, db ready", "+db | -db | -db"],
  ["a b c<a>b", "--watch", "a ok, a changes, b ok, a ok", "+a +b | . | +a | . | +c"],
  ["a b c<a,b", "--watch", "a fails, b ok, a changes, a ok", "+a +b | ~c | . | +a | +c"],
  ["db a<db b<a", "--watch", "db ready, a ok, b ok, db fails, b changes", "+db | +a | +b | . | . | +db"],
  ["a", "--watch", "a changes, close, a ok", "+a | . | . | ."],
])("%s (%s): %s", (graph, line, events, expected) => expect(play(graph, line, events)).toBe(expected));

test("only a pipeline or a function needs a slot, and those whose turn it is are named as blocked", () => {
  const { graph } = graphOf("a db b>a");
  const keys = (entries) => entries.map((entry) => entry?.key);
  expect(keys([graph.next(false), graph.next(false), ...graph.blocked()])).toEqual(["db", undefined, "a"]);
  graph.next(true);
  expect(keys(graph.blocked())).toEqual(["b"]);
});

test("a group needs no slot", () => {
  const { graph } = graphOf("a all<a");
  graph.ended(graph.next(true), true);
  expect(graph.next(false).key).toBe("all");
});

test("the total counts each rerun once, from nothing after a rest", () => {
  const { graph, entryOf } = graphOf("a b<a c<b", "c --watch");
  graph.ended(graph.next(true), true);
  graph.next(true);
  const totals = [false, false, true].map((wasAtRest) => graph.invalidate([entryOf("a")], wasAtRest) && graph.total);
  expect(totals).toEqual([5, 5, 0]);
});

test("a list names its items, counts them at its end, and closes its generator", () => {
  const items = [
    "a",
    "",
    null,
    1,
    ["a", 2],
    { name: "named" },
    { name: "" },
    { name: 1 },
    new URL("file:///a"),
    Object.create(null),
  ];
  const list = new JobList(items.values(), () => {});
  expect([list.total, list.next(false)]).toEqual([undefined, undefined]);
  expect(items.map(() => list.next(true).key)).toMatchInlineSnapshot(`
    [
      "a",
      """",
      "null",
      "1",
      "a 2",
      "named",
      "{ name: '' }",
      "{ name: 1 }",
      "file:///a",
      "[Object: null prototype] {}",
    ]
  `);
  expect([list.next(true), list.total, new JobList(new Set([1])).total]).toEqual([undefined, 10, 1]);
  const generator = (function* () {
    yield* [cmd("a"), cmd("b"), cmd("c")];
  })();
  const open = new JobList(generator);
  const [one, other] = [open.next(true), open.next(true)];
  for (const each of [one, other]) open.serves(each);
  open.ended(other);
  expect([open.unwanted(), open.close(), open.unwanted(), open.next(true), open.total]).toEqual([
    [],
    [],
    [one],
    undefined,
    undefined,
  ]);
  expect(generator.next().done).toBe(true);
});

test("a list goes on while its iterator does not say that it is done", () => {
  const list = new JobList({ [Symbol.iterator]: () => ({ next: () => ({ value: "a" }) }) }, () => {});
  expect(list.next(true).key).toBe("a");
});
