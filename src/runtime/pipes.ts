import { FileDescriptor } from "../engine/file-descriptor.js";
import { osPipe } from "../scripting/os-pipe.js";

export function newPipe(): Record<"read" | "write", FileDescriptor> {
  const pipe = osPipe();
  return {
    read: new FileDescriptor(pipe.readFd, pipe.closeRead),
    write: new FileDescriptor(pipe.writeFd, pipe.closeWrite),
  };
}
