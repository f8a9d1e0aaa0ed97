import { formatDuration } from "../../base/units.js";
import { openWriter } from "../../engine/channels.js";
import type { FileDescriptor } from "../../engine/file-descriptor.js";
import { Copy } from "../../io/copy.js";
import { isSingleUse, markSpent, openSource } from "../../io/source.js";
import type { InputData } from "../../plan/target.js";
import type { Frame } from "../state/frame.js";

/** Starts writing `data` into a new pipe, and gives its read end. The feeding ends with the task. */
export function feed({ context, scope, task }: Frame, data: InputData): FileDescriptor {
  const { encoding, inputIdle } = task.inherited;
  const pipe = context.pipe(scope);
  try {
    const writer = context.hold(scope, openWriter(context.engine, pipe.write));
    scope.onClose(() => writer.close());
    if (isSingleUse(data)) markSpent(data);
    const fire = (): void => {
      const message = `waited for its input longer than its inputIdle limit of ${formatDuration(inputIdle ?? 0)}`;
      scope.stop({ reason: "idle", message });
    };
    const copy = new Copy(openSource(data), writer, {
      encoding,
      stall: inputIdle === undefined ? undefined : { after: inputIdle, fire },
    });
    scope.onClose(() => void copy.cancel());
    copy.done.then(
      () => writer.close(),
      (error) => {
        // The stages are signalled before they can see EOF and take half an input for the whole.
        scope.fail("its input failed", error);
        scope.onStop(() => writer.close());
      },
    );
    return pipe.read;
  } catch (error) {
    pipe.read.release();
    throw error;
  }
}
