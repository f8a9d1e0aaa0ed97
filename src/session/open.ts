import type { Writable } from "node:stream";
import type { CallSite } from "../base/call-site.js";
import { inMicrotask } from "../base/timer.js";
import { openWriter } from "../engine/channels.js";
import { ByteLog } from "../io/byte-log.js";
import type { Plan } from "../plan/plan.js";
import type { TerminalSettings } from "../plan/settings.js";
import { Run } from "../run/run.js";
import type { Stage } from "../run/state/stage.js";
import { listedStages, stageAt, type Task } from "../run/state/task.js";
import { LiveStream } from "./live-stream.js";
import { Screen } from "./screen.js";
import { stdinStream } from "./stdin.js";
import { SessionStdout } from "./stdout.js";
import { Transcript } from "./transcript.js";

/** A started run, with the parent's ends of it. */
export interface Connection {
  readonly run: Run;
  readonly stdin: Writable;
  readonly stdout: SessionStdout;
  readonly transcript: Transcript;
  readonly stderr: ReadonlyMap<Stage, LiveStream>;
  /** The terminal that stdin is typed into, and the one that stdout comes from. */
  readonly keyboard: TerminalSettings | undefined;
  readonly screen: Screen | undefined;
}

export function connect(plan: Plan, site: CallSite): Connection {
  const transcript = new Transcript();
  const stdout = new SessionStdout(transcript);
  const run = new Run(plan, site, stdout, { stdin: "a session's stdin", stdout: "a session's stdout" });
  const { context, scope, task } = run;
  transcript.encoding = { ...stageAt(task, 1).inherited.encoding, lossy: true };
  const stderr = new Map(listedStages(task).map((stage) => [stage, listenToStderr(run, stage, transcript)]));
  const pipe = context.pipe(scope);
  let stdin: Writable;
  try {
    stdin = stdinStream(context.hold(scope, openWriter(context.engine, pipe.write)), () => stdout.avoidDeadlock());
  } catch (error) {
    pipe.read.release();
    scope.close();
    throw error;
  }
  scope.onClose(() => {
    stdin.destroy();
    // After the last outputs have been closed, which comes next.
    inMicrotask(() => {
      for (const live of stderr.values()) live.end();
      transcript.end("stderr");
    });
  });
  const screen = watchScreen(run, transcript);
  context.needsPids = true;
  void run.start(pipe.read);
  return { run, stdin, stdout, transcript, stderr, keyboard: terminalAt(task, 0), screen };
}

function watchScreen({ context, task }: Run, transcript: Transcript): Screen | undefined {
  const settings = terminalAt(task, -1);
  if (!settings) return undefined;
  const screen = new Screen(settings, transcript.encoding, (reply) =>
    [...context.terminals].at(-1)?.type(Buffer.from(reply)),
  );
  transcript.listen((from, chunk) => from === "stdout" && chunk && screen.write(chunk));
  return screen;
}

function listenToStderr(run: Run, stage: Stage, transcript: Transcript): LiveStream {
  const backlog = new ByteLog();
  const live = new LiveStream(backlog);
  stage.stderrListeners = {
    raw: {
      write(chunk) {
        // A reply on stdout was written before the prompt on stderr that follows it.
        run.context.outputs.catchUpStdout();
        transcript.add("stderr", chunk);
        return undefined;
      },
      end: () => undefined,
    },
    masked: {
      write(chunk) {
        const room = live.write(chunk);
        backlog.keepLast(stage.inherited.stderrLimit);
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
