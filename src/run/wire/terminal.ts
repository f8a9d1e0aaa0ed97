import { ignore } from "../../base/promise.js";
import { openWriter } from "../../engine/channels.js";
import type { Writer } from "../../engine/handles.js";
import { platform } from "../../engine/platform/current.js";
import { inflow } from "../../io/chunk-queue.js";
import { Copy } from "../../io/copy.js";
import { openSource } from "../../io/source.js";
import { writerSink } from "../../io/targets.js";
import type { TerminalSettings } from "../../plan/settings.js";
import { type FdEntry, SharedEntry } from "../state/fd-table.js";
import type { Frame, SharedTerminal } from "../state/frame.js";
import { everyStage, stageAt } from "../state/task.js";
import { Keyboard } from "./keyboard.js";

/**
 * Puts a new terminal at the outer ends of the frame's task. What was its stdin is typed into the
 * terminal, and what the terminal shows goes to what was its stdout.
 */
export function attachTerminal(frame: Frame, settings: TerminalSettings): void {
  const { context, scope, task, fds } = frame;
  const terminal = context.engine.terminal(settings);
  const shared: SharedTerminal = { terminal, leader: undefined };
  const [stdin, stdout] = [fds.get(0) as FdEntry, fds.get(1) as FdEntry];
  let unread = false;
  const device = SharedEntry.of(terminal.device, () => unread);
  // The kernel signals only the session that the terminal controls. The other stages hear from here.
  const signalOthers = (signal: NodeJS.Signals): void => {
    for (const stage of everyStage(task))
      if (stage !== shared.leader && stage.livePid) platform.signalGroup(stage.livePid, signal);
  };
  let keyboard: Keyboard | undefined;
  const window = {
    type: (keys: Buffer): void => void keyboard?.write(keys).catch(ignore),
    inputModes: () => terminal.inputModes(),
    resize(cols: number, rows: number): void {
      terminal.resize(cols, rows);
      signalOthers("SIGWINCH");
    },
  };
  context.terminals.add(window);
  scope.onClose(() => {
    context.terminals.delete(window);
    terminal.close();
  });
  device.retain();
  try {
    keyboard = new Keyboard(terminal, context.hold(scope, context.engine.write(terminal.controller())), signalOthers);
    const hangUpKeyboard = connectKeyboard(frame, stdin, keyboard);
    const screen = context.hold(scope, openWriter(context.engine, stdout.open(stageAt(task, 1), scope)));
    const readerLeft = (): void => {
      unread = true;
      for (const stage of everyStage(task)) if (stage.livePid) platform.signalGroup(stage.livePid, "SIGPIPE");
      output.close();
      hangUpKeyboard();
      terminal.close();
    };
    const output = closingOnFailure(screen, () =>
      context.outputs.add({
        scope,
        sink: writerSink(screen, readerLeft),
        blame: "its terminal's output could not be written",
        open: (listener) => context.engine.read(terminal.controller(), listener),
      }),
    );
    const stderr = task.plan.settings.io?.[2];
    if (!stderr || stderr.kind === "copy") fds.set(2, device);
    fds.set(0, device).setStdout(device);
    frame.terminal = shared;
  } finally {
    device.release();
  }
}

function closingOnFailure<Value>(writer: Writer, action: () => Value): Value {
  try {
    return action();
  } catch (error) {
    writer.close();
    throw error;
  }
}

/** Gives the function that disconnects it again. */
function connectKeyboard(frame: Frame, stdin: FdEntry, keyboard: Keyboard): () => void {
  const { context, scope, task } = frame;

  scope.onClose(() => keyboard.close());
  const typed = context.hold(scope, inflow(context.engine, stdin.open(stageAt(task, 0), scope)));
  const copy = new Copy(openSource(typed), keyboard, { encoding: task.inherited.encoding });
  const disconnect = (): void => {
    void copy.cancel();
    typed.close();
    keyboard.close();
  };
  copy.done
    .then(
      (complete) => (complete ? keyboard.end() : undefined),
      (error) => scope.fail("its input failed", error),
    )
    .catch(ignore);
  scope.onClose(disconnect);
  return disconnect;
}
