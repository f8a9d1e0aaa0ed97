import type { Writable } from "node:stream";
import type { CallSite } from "../base/call-site.js";
import { defer } from "../base/timer.js";
import { openWriter } from "../engine/channels.js";
import { ByteLog } from "../io/byte-log.js";
import type { Plan } from "../plan/plan.js";
import type { TerminalSettings } from "../plan/settings.js";
import { Run } from "../run/run.js";
import type { Stage } from "../run/state/stage.js";
import { listedStages, stageAt, type Task } from "../run/state/task.js";
import { LiveStream } from "./live-stream.js";
import { SessionOutlet } from "./outlet.js";
import { stdinStream } from "./stdin.js";
import { Transcript } from "./transcript.js";

/** A started run, with the parent's ends of it. */
export interface Connection {
  readonly run: Run;
  readonly stdin: Writable;
  readonly outlet: SessionOutlet;
  readonly transcript: Transcript;
  readonly stderr: ReadonlyMap<Stage, LiveStream>;
  /** The terminal that stdin is typed into, and the one that stdout comes from. */
  readonly keyboard: TerminalSettings | undefined;
  readonly screen: TerminalSettings | undefined;
}

export function connect(plan: Plan, site: CallSite): Connection {
  const transcript = new Transcript();
  const outlet = new SessionOutlet(transcript);
  const run = new Run(plan, site, outlet, { stdin: "a session's stdin", stdout: "a session's stdout" });
  const { shared, scope, task } = run;
  transcript.encoding = { ...stageAt(task, 1).around.encoding, lossy: true };
  const stderr = new Map(listedStages(task).map((stage) => [stage, listenToStderr(run, stage, transcript)]));
  const pipe = shared.pipe(scope);
  let stdin: Writable;
  try {
    stdin = stdinStream(shared.hold(scope, openWriter(shared.engine, pipe.write)), () => outlet.avoidDeadlock());
  } catch (error) {
    pipe.read.release();
    scope.close();
    throw error;
  }
  scope.onClose(() => {
    stdin.destroy();
    // After the last drains have been closed, which comes next.
    defer(() => {
      for (const live of stderr.values()) live.end();
      transcript.end("stderr");
    });
  });
  void run.start(pipe.read);
  return { run, stdin, outlet, transcript, stderr, keyboard: terminalAt(task, 0), screen: terminalAt(task, -1) };
}

function listenToStderr(run: Run, stage: Stage, transcript: Transcript): LiveStream {
  const backlog = new ByteLog();
  const live = new LiveStream(backlog);
  stage.stderrListeners = {
    raw: {
      write(chunk) {
        // A reply on stdout was written before the prompt on stderr that follows it.
        run.shared.drains.catchUpStdout();
        transcript.add("stderr", chunk);
        return undefined;
      },
      end: () => undefined,
    },
    masked: {
      write(chunk) {
        const room = live.write(chunk);
        backlog.keepLast(stage.around.stderrLimit);
        return room;
      },
      end: () => void live.end(),
    },
  };
  return live;
}

function terminalAt(task: Task | undefined, edge: 0 | -1): TerminalSettings | undefined {
  if (!task) return undefined;
  const parts = task.plan.kind === "sequence" ? task.parts : [task.parts.at(edge)];
  return parts.map((part) => terminalAt(part, edge)).find(Boolean) ?? task.plan.settings.pty;
}
