// No thread of libuv's pool may wait on a pipe, a FIFO or a terminal: four such waits would stop all of `node:fs`.

export { duplicate } from "./duplicate.js";
export { openFifo } from "./fifo.js";
export { fileOffset } from "./file-offset.js";
export { openProbe, sharedReader, sharedWriter } from "./shared-ends.js";
