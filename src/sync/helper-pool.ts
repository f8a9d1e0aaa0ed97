import type { Worker } from "node:worker_threads";
import { nodeThreads } from "../base/lazy.js";
import { ownLocation } from "../base/modules.js";
import { ignore } from "../base/promise.js";
import { isTerminal } from "../engine/parent/terminal.js";
import { isPermitted } from "../engine/permissions.js";
import { Channel } from "./channel.js";
import type { Answer, FromHelper, HelperData } from "./protocol.js";

/** A helper that takes this long to start is not going to. */
const START_LIMIT = 60_000;
const PERMISSION_FLAG = /^--(?:(?:experimental-)?permission$|allow-)/;

export interface Helper {
  readonly worker: Worker;
  readonly channel: Channel<FromHelper, Answer>;
}

/** There is more than one only if a callback of a synchronous run makes another. */
export const idleHelpers: Helper[] = [];

export function takeHelper(): Helper {
  return idleHelpers.pop() ?? startHelper();
}

function startHelper(): Helper {
  if (!isPermitted("worker"))
    throw new Error(
      "The synchronous verbs need a worker thread, which Node's permission model denies. Pass --allow-worker.",
    );
  const { MessageChannel, Worker } = nodeThreads();
  const { port1, port2 } = new MessageChannel();
  const counts = new Int32Array(new SharedArrayBuffer(8));
  const isTTY = { stdout: isTerminal(1), stderr: isTerminal(2) };
  const workerData: HelperData = { port: port2, counts, location: ownLocation(), execArgv: process.execArgv, isTTY };
  const worker = new Worker(require("#sync-helper"), {
    eval: true,
    workerData,
    transferList: [port2],
    env: nodeThreads().SHARE_ENV,
    // The script's preloads are not for this thread, but its limits are.
    execArgv: process.execArgv.filter((flag) => PERMISSION_FLAG.test(flag)),
    trackUnmanagedFds: false,
    // Piped to the script's streams, these would make an EPIPE of console.log an uncaught error.
    stdout: true,
    stderr: true,
    // The portable engine forks, which takes longer for every page that the process has touched.
    resourceLimits: { maxYoungGenerationSizeMb: 2 },
  });
  worker.on("error", ignore).unref();
  const channel = new Channel<FromHelper, Answer>(port1, counts, 0);
  if (!channel.receive(START_LIMIT))
    throw new Error("The thread for synchronous verbs did not start. Use the async verbs.");
  return { worker, channel };
}
