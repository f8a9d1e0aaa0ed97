import { requireBuiltin } from "../base/modules.js";
import { FileDescriptor } from "../engine/file-descriptor.js";
import { handleOf } from "../engine/parent/stream-handle.js";

/** `/dev/tcp/host/port`: a connected socket, as a descriptor that programs can use. */
export function connect(host: string, port: string): Promise<FileDescriptor> {
  return new Promise((resolve, reject) => {
    if (!/^\d+$/.test(port)) throw new Error("give the port as a number");
    // It is paused, so that Node reads nothing of what is meant for the script.
    const socket = requireBuiltin<typeof import("node:net")>("node:net")
      .connect({ host, port: Number(port), allowHalfOpen: true })
      .pause();
    socket.on("error", reject).once("connect", () => {
      const handle = handleOf(socket);
      handle?.setBlocking?.(true);
      socket.unref();
      resolve(new FileDescriptor(handle?.fd as number, () => socket.destroy()));
    });
  });
}
