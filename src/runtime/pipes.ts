import type { Pipe, PipeOptions } from "../engine/engine.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { currentEngine } from "../engine/select.js";

export function kernelPipe(options: PipeOptions): Pipe {
  const engine = currentEngine();
  const lack = engine.lacks("kernel pipes");
  if (lack) throw new Error(`A translated script cannot use a pipe: ${lack}.`);
  return engine.pipe(options);
}

/** A pipe between two shells. */
export function newPipe(): Record<"read" | "write", FileDescriptor> {
  const { read, write, retire } = kernelPipe({});
  let open = 2;
  const counted = (end: FileDescriptor): FileDescriptor => {
    const close = (): void => {
      end.release();
      if (--open === 0) retire();
    };
    const { id, path } = end.traits;
    // Programs get it by its number, so it always counts as shared.
    return Object.assign(new FileDescriptor(end.fd, close, { id, path }), { lent: true });
  };
  return { read: counted(read), write: counted(write) };
}
