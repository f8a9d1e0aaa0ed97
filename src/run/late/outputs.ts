import { deferred } from "../../base/promise.js";
import { messageOf } from "../../base/show.js";
import { trimLineEnds } from "../../base/text.js";
import { formatSize, MiB } from "../../base/units.js";
import { StartFailure } from "../../engine/start-failure.js";
import { ByteLog } from "../../io/byte-log.js";
import { decodeAll } from "../../io/decoder.js";
import { outputsOf } from "../../plan/contents.js";
import { displayPart } from "../../plan/display-word.js";
import type { Output } from "../../plan/text.js";
import type { Verdict } from "../../result/verdict.js";
import type { RunContext } from "../state/context.js";
import { SharedEntry } from "../state/fd-table.js";
import type { Frame } from "../state/frame.js";
import type { Stage } from "../state/stage.js";
import { isPlainFailure } from "../state/stage-failure.js";
import type { Task } from "../state/task.js";
import { stageAt } from "../state/task.js";
import { outputPipe } from "../wire/capture.js";
import { borrowInOrder } from "../wire/redirect.js";

/** No system takes arguments as long as this. */
const LONGEST_OUTPUT = 16 * MiB;

/** Runs a task's command substitutions in turn, and then has it checked with their texts. Gives the verdict on one that fails. */
export async function runOutputs(
  frame: Frame,
  execute: (frame: Frame) => Promise<Verdict<Stage>>,
  check: (context: RunContext, task: Task, outputs: readonly string[]) => void,
): Promise<Verdict<Stage> | undefined> {
  const { context, task, scope } = frame;
  const texts: string[] = [];
  context.freezeEnv();
  // The task is not wired yet. Its files and redirections are not for its substitutions, but what it inherits is.
  for (const fd of [0, 2])
    if (task.plan.settings.io?.[fd]?.kind === "inherit") frame.fds.set(fd, await borrowInOrder(frame, fd));
  for (const [index, inner] of task.outputs.entries()) {
    const [bytes, ended] = [new ByteLog(), deferred<undefined>()];
    const isTooLong = (): boolean => bytes.length > LONGEST_OUTPUT;
    const refuse = (code: string, problem: string): never => {
      throw new StartFailure(
        code,
        `${displayPart(outputsOf(task.source)[index] as Output)} ${problem}. Pass it with .pipe(), or in a file`,
        126,
      );
    };
    const sink = { write: (chunk: Buffer) => void bytes.push(chunk), end: () => void ended.resolve(undefined) };
    const pipe = outputPipe(context, {
      scope,
      sink,
      blame: "the output of a substitution could not be kept",
      readerLeft: isTooLong,
    });
    const fds = frame.fds.copy().setStdout(SharedEntry.of(pipe));
    const verdict = await execute({ ...frame, task: inner, fds, startGroup: undefined, terminal: undefined });
    const isIgnored = task.inherited.likeBash && verdict.failures.every(isPlainFailure);
    if (verdict.exitCode === 0 || isIgnored) await scope.unlessStopped(ended.promise);
    if (isTooLong()) refuse("E2BIG", `gave more than ${formatSize(LONGEST_OUTPUT)}, which is too long for an argument`);
    if (scope.stopping) return undefined;
    if (verdict.exitCode !== 0 && !isIgnored) return verdict;
    try {
      texts.push(trimLineEnds(decodeAll(bytes.bytes(), stageAt(inner, 1).inherited.encoding, true)));
    } catch (error) {
      refuse("EILSEQ", `gave output that is not text (${messageOf(error).split(/\.(?: |$)/, 1)[0]})`);
    }
    if (texts.at(-1)?.includes("\0")) refuse("EINVAL", "gave a NUL byte, which no argument can hold");
  }
  check(context, task, texts);
  return undefined;
}
