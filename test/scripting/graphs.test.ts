import fc from "fast-check";
import { cmd, service } from "pipewright";
import { expect, test } from "vitest";
import { Batch } from "../../src/scripting/steps/batch.js";
import { JobGraph } from "../../src/scripting/steps/job-graph.js";
import { orderOf } from "../../src/scripting/steps/job-order.js";
import { readJobs } from "../../src/scripting/steps/read-jobs.js";
import { PROPERTY_TIMEOUT, runs } from "../support/fixtures.js";
import { children, isAlive } from "../support/processes.js";

/** Each job needs some of those before it. */
const graphs = (kinds) =>
  fc
    .array(fc.record({ kind: fc.constantFrom(...kinds), needs: fc.array(fc.nat(), { maxLength: 3 }) }), {
      minLength: 1,
      maxLength: 7,
    })
    .map((jobs) =>
      jobs.map(({ kind, needs }, index) => ({
        kind,
        needs: index ? [...new Set(needs.map((need) => need % index))] : [],
      })),
    );

const entriesOf = (jobs, workOf) =>
  readJobs(
    "test",
    "job",
    Object.fromEntries(
      jobs.map(({ kind, needs }, index) => [
        `j${index}`,
        { needs: needs.map((need) => `j${need}`), ...(kind !== "group" && { run: workOf(kind, index) }) },
      ]),
    ),
  );

/** The jobs with work that one needs, directly or through groups. */
const needsOf = (jobs, index) =>
  jobs[index].needs.flatMap((need) => (jobs[need].kind === "group" ? needsOf(jobs, need) : need));

test("with real processes, needs come first, each job runs once, and nothing is left running", {
  timeout: PROPERTY_TIMEOUT,
}, async () => {
  await fc.assert(
    fc.asyncProperty(
      graphs(["job", "job", "service", "service", "group", "failing", "dead"]),
      fc.boolean(),
      fc.integer({ min: 1, max: 3 }),
      async (some, failFast, concurrency) => {
        // The last job needs all, so that no service runs for ever.
        const jobs = [...some, { kind: "job", needs: some.map((_, index) => index) }];
        const [pids, started, done, early] = [new Map(), [], new Set(), []];
        const begin = (index) => {
          started.push(index);
          early.push(
            ...needsOf(jobs, index).filter((need) =>
              jobs[need].kind === "service" ? !isAlive(pids.get(need)) : !done.has(need),
            ),
          );
        };
        const entries = entriesOf(jobs, (kind, index) => {
          if (kind === "dead") return service(cmd("true"), { ready: "never" });
          const observer = {
            onStart: ({ pid }) => [begin(index), pids.set(index, pid)],
            onFinish: ({ ok }) => ok && done.add(index),
          };
          return kind === "service"
            ? service(cmd("sleep", 600).observe(observer))
            : cmd(kind === "job" ? "true" : "false").observe(observer);
        });
        const batch = new Batch(new JobGraph(entries), { concurrency, failFast, progress: false, watch: false });
        await Promise.allSettled([batch.work(() => undefined)]);
        const isSound = jobs.every(({ kind }) => kind !== "failing" && kind !== "dead");
        expect([early, new Set(started).size, children()]).toEqual([[], started.length, []]);
        if (isSound)
          expect([started.length, batch.outcome.failures]).toEqual([
            jobs.filter(({ kind }) => kind !== "group").length,
            [],
          ]);
        else expect(started).not.toContain(some.length);
      },
    ),
    runs(40),
  );
});

test("in any order of events, a change reruns what it concerns once, and nothing under a job that runs", () => {
  const events = fc.array(fc.record({ kind: fc.constantFrom("end", "end", "end", "fail", "change"), pick: fc.nat() }), {
    maxLength: 40,
  });
  fc.assert(
    fc.property(graphs(["job", "job", "service", "group"]), events, fc.nat(), (jobs, happenings, last) => {
      const entries = entriesOf(jobs, (kind) => (kind === "service" ? service(cmd("true")) : cmd("true")));
      const graph = new JobGraph(entries, { watches: true });
      const [active, succeeded, started] = [new Map(), new Set(), []];
      const isAbove = (index, other) => jobs[other].needs.some((need) => need === index || isAbove(index, need));
      const end = (index, isOk) => {
        if (isOk && active.get(index) === "running") succeeded.add(index);
        active.delete(index);
        graph.ended(entries[index], isOk);
      };
      const react = () => {
        for (;;) {
          const [unwanted] = graph.unwanted();
          const entry = unwanted ?? graph.next(true);
          if (!entry) return;
          const { index } = entry;
          if (unwanted) {
            expect(
              [...active.keys()].filter(
                (other) => active.get(index) !== "running" && needsOf(jobs, other).includes(index),
              ),
            ).toEqual([]);
            end(index, active.get(index) === "ready");
            continue;
          }
          expect(needsOf(jobs, index).filter((need) => active.get(need) !== "ready" && !succeeded.has(need))).toEqual(
            [],
          );
          expect([...active.keys()].filter((other) => other === index || isAbove(index, other))).toEqual([]);
          started.push(index);
          succeeded.delete(index);
          active.set(index, jobs[index].kind === "service" ? "starting" : "running");
          if (jobs[index].kind === "service") graph.serves(entry, "starting");
          if (jobs[index].kind === "group") end(index, true);
        }
      };
      const advance = (index) => {
        if (active.get(index) === "running") end(index, true);
        else if (active.get(index) === "starting") graph.serves(entries[index], active.set(index, "ready").get(index));
      };
      const rest = () => {
        for (react(); [...active.values()].some((state) => state !== "ready"); react())
          advance([...active].find(([, state]) => state !== "ready")[0]);
        return started.splice(0).toSorted();
      };
      for (const { kind, pick } of happenings) {
        react();
        const index = [...active.keys()][pick % active.size];
        if (kind === "change") graph.invalidate([entries[pick % jobs.length]], false);
        else if (index !== undefined && kind === "end") advance(index);
        else if (index !== undefined) end(index, false);
      }
      rest();
      graph.invalidate(entries, true);
      expect(rest()).toEqual([...jobs.keys()]);
      const changed = last % jobs.length;
      graph.invalidate([entries[changed]], true);
      expect(rest()).toEqual([...jobs.keys()].filter((index) => index === changed || isAbove(changed, index)));
      graph.close();
      react();
      expect(active.size).toBe(0);
    }),
    runs(2000),
  );
});

test("whatever is named and whatever fails, the order holds, services outlast their users, and nothing is left", () => {
  const cases = fc.record({
    jobs: graphs(["job", "job", "job", "service", "group"]),
    afters: fc.array(fc.tuple(fc.nat(), fc.nat()), { maxLength: 3 }),
    picks: fc.array(fc.nat(), { minLength: 1, maxLength: 3 }),
    how: fc.record({ isSideBySide: fc.boolean(), isOneByOne: fc.boolean(), keepsGoing: fc.boolean() }),
    events: fc.infiniteStream(fc.record({ pick: fc.nat(), fails: fc.constantFrom(false, false, false, false, true) })),
  });
  const holds = ({ jobs, afters, picks, how, events }) => {
    const entries = entriesOf(jobs, (kind) => (kind === "service" ? service(cmd("true")) : cmd("true")));
    for (const pair of afters) {
      const [early, late] = pair.map((each) => each % jobs.length).sort();
      if (early < late) entries[late].after = [...entries[late].after, entries[early]];
    }
    const named = [...new Set(picks.map((pick) => entries[pick % jobs.length]))];
    const order = orderOf(named, how);
    const chosen = [...order.roundOf.keys()];
    const graph = new JobGraph(chosen, { named, order });
    const states = new Map(chosen.map((entry) => [entry, "waiting"]));
    const having = (...wanted) => chosen.filter((entry) => wanted.includes(states.get(entry)));
    const below = (entry, links = (each) => each.needs) =>
      links(entry).flatMap((each) => [each, ...below(each, links)]);
    const awaited = (entry) => [
      entry,
      ...below(entry, ({ needs, after }) => [...needs, ...after.filter((each) => states.has(each))]),
    ];
    const isService = (entry) => jobs[entry.index].kind === "service";
    const end = (entry, isOk) => {
      states.set(entry, isOk ? "ok" : "failed");
      for (const each of graph.ended(entry, isOk)) states.set(each, "skipped");
    };
    const start = (entry) => {
      expect(entry.needs.filter((need) => !having("ok", "ready").includes(need))).toEqual([]);
      expect(below(entry).filter((each) => isService(each) && states.get(each) !== "ready" && entry.work)).toEqual([]);
      const earlier = how.isSideBySide
        ? []
        : named.slice(
            0,
            named.findIndex((head) => awaited(head).includes(entry)),
          );
      const pending = having("waiting", "running", "starting").filter((each) => each !== entry);
      expect([...entry.after, ...earlier.flatMap(awaited)].filter((each) => pending.includes(each))).toEqual([]);
      if (how.isOneByOne) expect(having("running", "starting")).toEqual([]);
      if (!how.keepsGoing)
        expect(
          earlier.filter(
            (each) =>
              !isService(each) &&
              having("failed").includes(each) &&
              !earlier.some((other) => other !== each && awaited(other).includes(each)),
          ),
        ).toEqual([]);
      states.set(entry, isService(entry) ? "starting" : "running");
      if (isService(entry)) graph.serves(entry, "starting");
      if (!entry.work) end(entry, true);
    };
    const stop = (entry) => {
      const isLost = below(entry).some((each) => having("failed", "skipped").includes(each));
      const users = having("running", "starting", "ready", ...(isLost ? [] : ["waiting"]));
      if (isService(entry)) expect(users.filter((each) => each.work && below(each).includes(entry))).toEqual([]);
      else expect(isLost).toBe(true);
      end(entry, states.get(entry) === "ready" && !isLost);
    };
    const react = () => {
      for (let acts = true; acts; ) {
        const [unwanted] = graph.unwanted();
        const entry = unwanted ?? graph.next(true);
        acts = entry !== undefined;
        if (entry) (unwanted ? stop : start)(entry);
      }
    };
    for (react(); having("running", "starting").length > 0; react()) {
      const [{ pick, fails }, active] = [events.next().value, having("running", "starting", "ready")];
      const entry = active[pick % active.length];
      if (fails || states.get(entry) === "running") end(entry, !fails);
      else if (states.get(entry) === "starting") graph.serves(entry, states.set(entry, "ready").get(entry));
    }
    expect([having("waiting"), having("ready").filter((entry) => !graph.isLasting(entry))]).toEqual([[], []]);
    if (having("failed").length === 0) expect([graph.lost, having("skipped")]).toEqual([[], []]);
    expect(graph.lost).toEqual(
      expect.arrayContaining(named.filter((entry) => having("failed", "skipped").includes(entry))),
    );
    graph.close();
    react();
    expect(having("ready")).toEqual([]);
  };
  fc.assert(fc.property(cases, holds), runs(4000));
});
