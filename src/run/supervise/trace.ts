import { closeSync, openSync, writeSync } from "node:fs";
import { basename, resolve } from "node:path";
import { explain } from "../../base/errno.js";
import { orElse } from "../../base/errors.js";
import { thread } from "../../base/helper-thread.js";
import { nodeThreads } from "../../base/lazy.js";
import { mask } from "../../base/masker.js";
import { shorten, show } from "../../base/show.js";
import { now } from "../../base/timer.js";
import type { Activity } from "../../display/activity.js";
import { onProcessEnd } from "../../engine/owner/owner.js";
import { render } from "../../plan/render.js";
import { commandText, statusText } from "../../result/table.js";
import { describeStage } from "../report.js";
import type { RunContext } from "../state/context.js";
import type { Stage } from "../state/stage.js";
import type { Task } from "../state/task.js";
import { everyStage } from "../state/task.js";

/** A run's lanes are numbered from a multiple of this. */
const LANES_PER_RUN = 1000;
const CLOSING = "\n]\n";

interface Span {
  readonly name: string;
  readonly start: number;
  readonly end: number;
  readonly args: object;
}

/** How many bytes of events each trace file of this thread holds. */
const lengths = new Map<string, number>();
const paths = new Map<string, string>();
const busyLanes = new Set<number>();
const namedLanes = new Set<string>();

/** Adds events in the Trace Event format. The closing bracket is written each time, so the file is always whole. */
function append(path: string, events: readonly object[]): void {
  const length = lengths.get(path);
  const masked = (_: string, value: unknown): unknown => (typeof value === "string" ? mask(value) : value);
  const text = events.map((event) => JSON.stringify({ pid: process.pid, ...event }, masked)).join(",\n");
  const bytes = Buffer.from(`${length === undefined ? "[" : ","}\n${text}${CLOSING}`);
  const fd = openSync(path, length === undefined ? "w" : "r+");
  try {
    writeSync(fd, bytes, 0, bytes.length, length ?? 0);
    lengths.set(path, (length ?? 0) + bytes.length - CLOSING.length);
  } finally {
    closeSync(fd);
  }
}

/** Adds events to the file of a name, which is looked for where the script was when it first used that name. */
export function writeEvents(name: string, events: readonly object[]): void {
  if (thread.caller) {
    thread.caller.trace(name, events);
    return;
  }
  const { threadId } = nodeThreads();
  const path = paths.get(name) ?? resolve(threadId === 0 ? name : `${name}.${threadId}`);
  paths.set(name, path);
  const label = { name: "process_name", ph: "M", args: { name: basename(process.argv[1] ?? "node") } };
  try {
    if (!lengths.has(path)) append(path, [label]);
  } catch (error) {
    throw new Error(`PIPEWRIGHT_TRACE: ${show(path)} cannot be written: ${explain(error)}. Name another file.`);
  }
  // A full disk must not fail the build that is being traced.
  if (events.length > 0) orElse(undefined, () => append(path, events));
}

/** The spans of one run, for the file that PIPEWRIGHT_TRACE names. */
export class Trace {
  readonly #name: string;
  readonly #context: RunContext;
  readonly #task: Task;
  readonly #spans: Span[] = [];
  readonly #startedAt = now();
  /** The helper thread does not know which lanes its caller uses. */
  #lane = thread.caller ? 1_000_000 : 1;
  #written = false;

  /** Throws if the file cannot be written. */
  constructor(name: string, context: RunContext, task: Task) {
    writeEvents(name, []);
    this.#name = name;
    this.#context = context;
    this.#task = task;
    while (busyLanes.has(this.#lane)) this.#lane++;
    busyLanes.add(this.#lane);
    // A stage that uses the library too would write over the file.
    context.env = { ...(context.env ?? process.env), PIPEWRIGHT_TRACE: undefined };
  }

  /** Adds the span of a stage that has ended, or that is cut short. */
  readonly addStage = (stage: Stage): void => {
    const result = describeStage(this.#context, stage, []);
    const status = stage.isRunning ? "still running" : statusText(result);
    const args = { pid: result.pid, cwd: result.cwd, status, label: result.label, ...result.cpu };
    this.#spans.push({ name: commandText(result.argv, 200), start: stage.startedAt ?? now(), end: now(), args });
  };

  /** Writes the run and its stages. Only the first call does anything. */
  write(): void {
    if (this.#written) return;
    this.#written = true;
    busyLanes.delete(this.#lane);
    for (const stage of everyStage(this.#task)) if (stage.isRunning) this.addStage(stage);
    const name = shorten(this.#context.masker.mask(render(this.#task.plan)), 200);
    const events = this.#events({ name, start: this.#startedAt, end: now(), args: {} }, "run", 0);
    // Spans on one lane have to nest, so stages that overlap each get a lane.
    const freeFrom: number[] = [];
    for (const span of this.#spans.sort((a, b) => a.start - b.start)) {
      const free = freeFrom.findIndex((time) => time <= span.start);
      const lane = free < 0 ? freeFrom.length : free;
      freeFrom[lane] = span.end;
      events.push(...this.#events(span, "stage", lane));
    }
    writeEvents(this.#name, events);
  }

  #events({ name, start, end, args }: Span, cat: string, lane: number): object[] {
    const tid = this.#lane * LANES_PER_RUN + lane;
    const ts = Math.round(start * 1000);
    const span = { name, cat, ph: "X", ts, dur: Math.round(end * 1000) - ts, tid, args };
    const key = `${tid} ${this.#name}`;
    if (namedLanes.has(key)) return [span];
    namedLanes.add(key);
    return [
      {
        name: "thread_name",
        ph: "M",
        tid,
        args: { name: `lane ${thread.caller ? "sync" : this.#lane}${lane > 0 ? `.${lane}` : ""}` },
      },
      span,
    ];
  }
}

/** Steps have lanes of their own, below those of the runs. Each holds the innermost step that is open on it. */
const stepLanes: (Activity | undefined)[] = [];

/** Begins the span of a step, and gives the function that ends it. It is also ended if the script is. */
export function startSpan(name: string, step: Activity): (status: string) => void {
  writeEvents(name, []);
  // Spans on one lane have to nest, so a step shares one only with the step around it.
  const lane =
    [step.parent, undefined].map((holder) => stepLanes.indexOf(holder)).find((index) => index >= 0) ?? stepLanes.length;
  const [outer, tid, ts] = [stepLanes[lane], lane + 1, Math.round(now() * 1000)];
  stepLanes[lane] = step;
  const end = (status: string): void => {
    unhook();
    stepLanes[lane] = outer;
    writeEvents(name, [
      { name: "thread_name", ph: "M", tid, args: { name: `steps ${tid}` } },
      { name: step.name, cat: "step", ph: "X", ts, dur: Math.round(now() * 1000) - ts, tid, args: { status } },
    ]);
  };
  const unhook = onProcessEnd(() => end("stopped"), "last");
  return end;
}
