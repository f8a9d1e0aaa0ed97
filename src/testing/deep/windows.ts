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
import { MOST_INPUT, SILENCE } from "./channel.js";

/** It follows `const { pipe, readsFor } = …`, and gets the name first. Question and answer are one line of JSON each. */
const PROGRAM = `
const [name, ...args] = process.argv.slice(2);
const chunks = [];
let [isPiped, size] = [false, 0];
function runReal(real) {
  const isBatch = /\\.(?:cmd|bat)$/i.test(real);
  const words = [real, ...args].map((word) => (isBatch ? '"' + word.replaceAll('"', '""') + '"' : word));
  const { status, error } = require("node:child_process").spawnSync(words[0], words.slice(1), { stdio: "inherit", shell: isBatch });
  if (error) console.error(name + ": " + error);
  return status ?? 127;
}
function ask() {
  const socket = require("node:net").connect(pipe);
  const stdin = size > ${MOST_INPUT} ? undefined : Buffer.concat(chunks).toString("base64");
  socket.write(JSON.stringify({ argv: [name, ...args], cwd: process.cwd(), env: process.env, stdin, isPiped }) + "\\n");
  let text = "";
  socket.setEncoding("utf8").on("data", (more) => {
    text += more;
    if (!text.endsWith("\\n")) return;
    const { stdout, stderr, code, real } = JSON.parse(text);
    if (stdout) process.stdout.write(Buffer.from(stdout, "base64"));
    if (stderr) process.stderr.write(Buffer.from(stderr, "base64"));
    socket.destroy();
    process.exitCode = real ? runReal(real) : code;
  });
  process.exitCode = 125;
}
if (!readsFor.some((words) => words.every((word, index) => args[index] === word)) || require("node:tty").isatty(0)) ask();
else {
  const timer = setTimeout(() => process.stdin.destroy(), ${4 * SILENCE});
  const done = new Promise((resolve) => process.stdin.on("end", resolve).on("close", resolve).on("error", resolve));
  isPiped = process.stdin instanceof require("node:net").Socket;
  process.stdin.on("data", (chunk) => {
    clearTimeout(timer);
    chunks.push(chunk);
    if ((size += chunk.length) > ${MOST_INPUT}) process.stdin.destroy();
  });
  done.then(() => clearTimeout(timer)).then(ask);
}
`;

const encoded = (data: string | Uint8Array): string => Buffer.from(data).toString("base64");

export const openWindowsChannel: OpenChannel = async (root, standIns, handler, ask) => {
  const pipe = `\\\\.\\pipe\\pipewright-fakes-${randomUUID()}`;
  for (const { name, readsFor } of [...standIns, { name: handler, readsFor: [] }]) {
    const [path, script] = [join(root, "bin", name), join(root, `${name}.cjs`)];
    // The handler is told the name by its caller.
    const [inBatch, inShell] = name === handler ? ["", `"\${0##*/}"`] : [`"${name}"`, quote(name)];
    writeFileSync(script, `const { pipe, readsFor } = ${JSON.stringify({ pipe, readsFor })};${PROGRAM}`);
    writeFileSync(`${path}.cmd`, `@"${process.execPath}" "%~dp0\\..\\${name}.cjs" ${inBatch} %*\r\n`);
    writeFileSync(path, `#!/bin/sh\nexec ${quote(process.execPath)} ${quote(script)} ${inShell} "$@"\n`);
  }
  const sockets = new Set<Socket>();
  const server = createServer((socket) => {
    let text = "";
    sockets.add(socket);
    socket.on("error", ignore).on("close", () => sockets.delete(socket));
    socket.setEncoding("utf8").on("data", async (more: string) => {
      text += more;
      if (!more.endsWith("\n")) return;
      const { stdin, ...question } = JSON.parse(text) as Omit<Question, "stdin"> & { readonly stdin?: string };
      const answer = await ask({ ...question, stdin: stdin === undefined ? stdin : Buffer.from(stdin, "base64") });
      const sent =
        "real" in answer ? answer : { ...answer, stdout: encoded(answer.stdout), stderr: encoded(answer.stderr) };
      socket.write(`${JSON.stringify(sent)}\n`);
    });
  });
  await once(server.listen(pipe), "listening");
  return async () => {
    for (const socket of sockets) socket.destroy();
    await once(server.close(), "close");
  };
};
