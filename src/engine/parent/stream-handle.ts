interface StreamHandle {
  readonly fd: number;
  setBlocking?(isBlocking: boolean): void;
}

/** libuv's handle of a socket, pipe or terminal. Node has no public way to its descriptor, or to make it block. */
export function handleOf(stream: object): StreamHandle | undefined {
  return Reflect.get(stream, "_handle") ?? undefined;
}
