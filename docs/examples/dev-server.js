// Runs server.js, and restarts it whenever a file in src/ changes. The server ends when this script does.
import { watch } from "node:fs/promises";
import { cmd, main } from "pipewright";

await main(async ({ signal }) => {
  const server = cmd("node", "server.js").echo({ prefix: "[server] ", color: true }).nothrow();
  const report = ({ stoppedBy, exitCode }) => stoppedBy || console.log(`the server ended with code ${exitCode}`);
  const start = () => {
    const run = server.start();
    run.wait().then(report, console.error);
    return run;
  };

  let running = start();
  for await (const { filename } of watch("src", { signal })) {
    console.log(`${filename} changed, restarting`);
    // This returns when the server and all that it started are gone, so its port is free.
    await running.stop();
    running = start();
  }
});
