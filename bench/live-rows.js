// On a terminal, times a job that prints many lines, with or without live rows. The last line is the answer.
import { cmd, parallel } from "../dist/index.js";

const [mode, shown, size] = process.argv.slice(2);
const job = (count) => cmd("seq", count).echo(shown === "echoed" && { prefix: "[job] " });
const run = (count) => parallel([job(count)], { progress: mode === "pipewright" });

await run(1000);
const start = performance.now();
const [{ stdoutBytes }] = await run(size);
const ms = performance.now() - start;
console.log(
  `\n${JSON.stringify({
    ms,
    output: stdoutBytes
      .subarray(-size.length - 1)
      .toString()
      .trim(),
  })}`,
);
