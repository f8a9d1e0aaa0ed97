import type { Writable } from "node:stream";

/** What file streams and sockets add to a Writable. */
type Opening = Partial<Pick<Writable, "destroyed"> & Record<"pending" | "connecting", boolean>>;

const ENDS_OF_OPENING = ["ready", "error", "close"];

const openings = new WeakMap<NodeJS.WritableStream, Promise<void>>();

/**
 * For a stream that is still opening its file or connecting: resolves when that has worked or failed.
 * Until then its error is not uncaught, so that the run can report it.
 */
export function whenOpened(stream: NodeJS.WritableStream): Promise<void> | undefined {
  const { pending, connecting, destroyed } = stream as Opening;
  if (openings.has(stream) || !pending || destroyed || connecting === false) return openings.get(stream);
  const opened = new Promise<void>((resolve) => {
    const settle = (): void => {
      for (const event of ENDS_OF_OPENING) stream.off(event, settle);
      openings.delete(stream);
      resolve();
    };
    for (const event of ENDS_OF_OPENING) stream.on(event, settle);
  });
  openings.set(stream, opened);
  return opened;
}
