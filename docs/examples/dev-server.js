// Runs server.js, and restarts it whenever a file in src/ changes. The server ends when this script does.
import { watch } from "node:fs/promises";
import { cmd } from "pipewright";

const server = cmd("node", "server.js").echo({ prefix: "[server] ", color: true });

let running = server.start();
for await (const { filename } of watch("src")) {
  console.log(`${filename} changed, restarting`);
  // This returns when the server and all that it started are gone, so its port is free.
  await running.stop();
  running = server.start();
}
