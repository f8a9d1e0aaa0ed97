// Stand-ins in Node, each behind a .cmd file, and behind a script for Git's bash. They ask over a named pipe, which only
// its owner can write to.

import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { writeFileSync } from "node:fs";
import type { Socket } from "node:net";
import { createServer } from "node:net";
import { join } from "node:path";
import { ignore } from "../../base/promise.js";
import { quote } from "../../base/quote.js";
import type { OpenChannel, Question } from "./channel.js";
import { SILENCE } from "./channel.js";

/** It follows `const { pipe, name, subcommands, real, readsStdin } = …`. Question and answer are one line of JSON each. */
const PROGRAM = `
const args = process.argv.slice(2);
const chunks = [];
let isPiped = false;
function ask() {
  const socket = require("node:net").connect(pipe);
  const stdin = Buffer.concat(chunks).toString("base64");
  socket.write(JSON.stringify({ argv: [name, ...args], cwd: process.cwd(), env: process.env, stdin, isPiped }) + "\\n");
  let text = "";
  socket.setEncoding("utf8").on("data", (more) => {
    text += more;
    if (!text.endsWith("\\n")) return;
    const { stdout, stderr, code } = JSON.parse(text);
    if (stdout) process.stdout.write(Buffer.from(stdout, "base64"));
    if (stderr) process.stderr.write(Buffer.from(stderr, "base64"));
    process.exitCode = code;
    socket.destroy();
  });
  process.exitCode = 125;
}
if (!subcommands.some((words) => words.every((word, index) => args[index] === word))) {
  const { status, error } = real ? require("node:child_process").spawnSync(real, args, { stdio: "inherit" }) : { error: "not found" };
  if (error) console.error(name + ": no fake has this subcommand, and the program cannot start: " + error);
  process.exitCode = status ?? 127;
} else if (!readsStdin || require("node:tty").isatty(0)) ask();
else {
  const timer = setTimeout(() => process.stdin.destroy(), ${4 * SILENCE});
  const done = new Promise((resolve) => process.stdin.on("end", resolve).on("close", resolve).on("error", resolve));
  isPiped = process.stdin instanceof require("node:net").Socket;
  process.stdin.on("data", (chunk) => chunks.push(chunk) && clearTimeout(timer));
  done.then(() => clearTimeout(timer)).then(ask);
}
`;

const encoded = (data: string | Uint8Array): string => Buffer.from(data).toString("base64");

export const openWindowsChannel: OpenChannel = async (root, standIns, ask) => {
  const pipe = `\\\\.\\pipe\\pipewright-fakes-${randomUUID()}`;
  for (const each of standIns) {
    const [path, script] = [join(root, "bin", each.name), join(root, `${each.name}.cjs`)];
    writeFileSync(
      script,
      `const { pipe, name, subcommands, real, readsStdin } = ${JSON.stringify({ ...each, pipe })};${PROGRAM}`,
    );
    writeFileSync(`${path}.cmd`, `@"${process.execPath}" "%~dp0\\..\\${each.name}.cjs" %*\r\n`);
    writeFileSync(path, `#!/bin/sh\nexec ${quote(process.execPath)} ${quote(script)} "$@"\n`);
  }
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    let text = "";
    sockets.add(socket);
    socket.on("error", ignore).on("close", () => sockets.delete(socket));
    socket.setEncoding("utf8").on("data", async (more: string) => {
      text += more;
      if (!more.endsWith("\n")) return;
      const question = JSON.parse(text) as Omit<Question, "stdin"> & { readonly stdin: string };
      const { stdout, stderr, code } = await ask({ ...question, stdin: Buffer.from(question.stdin, "base64") });
      socket.write(`${JSON.stringify({ stdout: encoded(stdout), stderr: encoded(stderr), code })}\n`);
    });
  });
  await once(server.listen(pipe), "listening");
  return async () => {
    for (const socket of sockets) socket.destroy();
    await once(server.close(), "close");
  };
};
