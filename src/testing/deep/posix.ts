// Stand-ins in sh, which starts many times faster than Node. Each leaves its question in files, announces it on a FIFO,
// and waits on a FIFO of its own for the answer.

import { randomUUID } from "node:crypto";
import {
  closeSync,
  constants,
  existsSync,
  mkdirSync,
  openSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
  writeSync,
} from "node:fs";
import { extname, join } from "node:path";
import { orElse } from "../../base/errors.js";
import { nameFromBytes } from "../../base/file-names.js";
import { ignore } from "../../base/promise.js";
import { quote } from "../../base/quote.js";
import { show } from "../../base/show.js";
import { Timer, twoTurns } from "../../base/timer.js";
import { cmd } from "../../builder/commands.js";
import { FileDescriptor } from "../../engine/file-descriptor.js";
import { platform } from "../../engine/platform/current.js";
import { signalProcess } from "../../engine/processes/signals.js";
import { currentEngine } from "../../engine/select.js";
import { inflow } from "../../io/chunk-queue.js";
import { candidates, DEFAULT_PATH } from "../../run/check/lookup.js";
import { OPEN_INPUTS } from "../../run/state/interceptor.js";
import type { Answer, OpenChannel, Question, StandIn } from "./channel.js";
import { MOST_INPUT, SILENCE } from "./channel.js";

/** By its path, since the script may have a fake of that name, or another PATH. */
function tool(name: string): string {
  const search = { searchPath: `${DEFAULT_PATH}:${process.env.PATH ?? ""}`, directory: "/", env: process.env };
  const [found] = candidates(name, search);
  if (!found) throw new Error(`Deep fakes need the program ${show(name)}, and it is not in PATH.`);
  return found.file;
}

/** `name` and `readsStdin` are shell text. The names of its variables must be none of the environment's. */
function scriptOf(root: string, name: string, readsStdin: string, separator: string): string {
  const [cat, requests] = [quote(tool("cat")), quote(join(root, "calls", "requests"))];
  const variables = `BEGIN { for (name in ENVIRON) printf "%s=%s${separator}", name, ENVIRON[name] }`;
  // The limit is in blocks of 512 bytes.
  const copy = `(trap '' XFSZ; ulimit -f ${MOST_INPUT / 512 + 1}; exec ${cat}) > "$pipewright_call.in" 2> /dev/null`;
  // Where the variables are known only through the shell, it must be one that keeps a name such as INPUT_DRY-RUN.
  const shell = !platform.showsEnvironments && existsSync("/bin/bash") ? "/bin/bash --posix" : "/bin/sh";
  return `#!${shell}
pipewright_call=${quote(join(root, "calls"))}/$$
${quote(tool("mkfifo"))} -m 600 "$pipewright_call" && exec 9<> "$pipewright_call" || exit 125
printf '%s\\0' ${name} "$@" > "$pipewright_call.args"
pwd -P > "$pipewright_call.cwd"
${platform.showsEnvironments ? "" : `${quote(tool("awk"))} ${quote(variables)} > "$pipewright_call.env"`}
pipewright_is_open() {
  set -- $${OPEN_INPUTS}
  [ $# -gt 0 ] && [ -p /dev/stdin ] && set -- $(${quote(tool("ls"))} -iL /dev/stdin) || return
  case " $${OPEN_INPUTS} " in *" $1 "*) return 0; esac
  return 1
}
if ! { ${readsStdin}; } || [ -c /dev/stdin ] || [ ! -e /dev/stdin ]; then
  : > "$pipewright_call.in"
elif [ -S /dev/stdin ] || pipewright_is_open; then
  exec 8<&0
  ${copy} <&8 &
  echo "waits $$ $!" >> ${requests}
  wait $! 2> /dev/null
else
  ${copy}
fi
if [ -p /dev/stdin ]; then echo "piped $$"; else echo "ready $$"; fi >> ${requests}
read -r pipewright_answer <&9
exec 9<&-
eval "$pipewright_answer"
`;
}

function conditionFor({ readsFor }: StandIn): string {
  const test = (word: string, index: number): string => `[ "\${${index + 1}-}" = ${quote(word)} ]`;
  return readsFor.map((words) => `{ ${words.map(test).join(" && ") || "true"}; }`).join(" || ") || "false";
}

function questionOf(call: string, pid: string, separator: string, isPiped: boolean): Question {
  const read = (path: string): string => nameFromBytes(readFileSync(path));
  // sh adds to its variables and may drop some, and /proc has them as they were.
  const variables = platform.showsEnvironments
    ? read(`/proc/${pid}/environ`).split("\0")
    : read(`${call}.env`).split(separator);
  return {
    argv: read(`${call}.args`).split("\0").slice(0, -1),
    cwd: read(`${call}.cwd`).slice(0, -1),
    env: Object.fromEntries(variables.filter((each) => each.includes("=")).map((each) => each.split(/=(.*)/s, 2))),
    stdin: statSync(`${call}.in`).size > MOST_INPUT ? undefined : readFileSync(`${call}.in`),
    isPiped,
  };
}

/** The stand-in runs the line that it is sent. */
function sendLine(call: string, line: string): void {
  const fd = openSync(call, constants.O_WRONLY | constants.O_NONBLOCK);
  try {
    writeSync(fd, `${line}\n`);
  } finally {
    closeSync(fd);
    rmSync(call);
  }
}

const inQuotes = (word: string): string => `'${word.replaceAll("'", "'\\''")}'`;

/** Two of these fit in a FIFO on any system. */
const SHORT_OUTPUT = 500;

/** A command that prints an output. A short one needs no process. */
function printing(output: string | Uint8Array, file: string): string {
  const text = output.length > SHORT_OUTPUT ? undefined : Buffer.from(output).toString("latin1");
  if (text === "") return ":";
  if (text !== undefined && /^[ -~\t\n]*$/.test(text))
    return `printf %b ${inQuotes(text.replaceAll("\\", "\\\\").replaceAll("\n", "\\n"))}`;
  writeFileSync(file, output);
  return `${quote(tool("cat"))} "$pipewright_call${extname(file)}"`;
}

function send(call: string, answer: Answer, env: Question["env"] = {}): void {
  if (!("real" in answer)) {
    const [stdout, stderr] = [printing(answer.stdout, `${call}.out`), printing(answer.stderr, `${call}.err`)];
    sendLine(call, `${stdout} || exit; ${stderr} >&2; exit ${answer.code}`);
    return;
  }
  // dash drops the variables whose names are not plain, such as INPUT_DRY-RUN.
  const dropped = Object.entries(env).flatMap(([name, value]) => (/^(?!\d)\w+$/.test(name) ? [] : `${name}=${value}`));
  const words = [...(dropped.length > 0 ? [tool("env"), "--", ...dropped] : []), answer.real];
  writeFileSync(`${call}.out`, `exec ${words.map(inQuotes).join(" ")} "$@"\n`);
  sendLine(call, '. "$pipewright_call.out"');
}

/** Fails every stand-in that is under way, whether or not it has asked yet. The folder is moved so that no more can begin. */
function dismissAll(root: string): void {
  const closed = join(root, "closed");
  renameSync(join(root, "calls"), closed);
  for (const pid of readdirSync(closed).filter((name) => /^\d+$/.test(name)))
    orElse(undefined, () => sendLine(join(closed, pid), "exit 125"));
}

export const openPosixChannel: OpenChannel = async (root, standIns, handler, ask) => {
  const [requests, separator] = [join(root, "calls", "requests"), randomUUID()];
  mkdirSync(join(root, "calls"));
  const write = (file: string, name: string, readsStdin: string): void =>
    writeFileSync(join(root, "bin", file), scriptOf(root, name, readsStdin, separator), { mode: 0o700 });
  for (const each of standIns) write(each.name, quote(each.name), conditionFor(each));
  write(handler, `"\${0##*/}"`, "false");
  await cmd(tool("mkfifo"), "-m", "600", requests).verbose(false);
  // With a writer of our own, the FIFO does not end when a stand-in closes it.
  const writer = openSync(requests, constants.O_RDWR);
  const input = inflow(currentEngine(), FileDescriptor.opened(openSync(requests, constants.O_RDONLY)));
  const waiting = new Map<string, Timer>();
  // A stand-in that has been killed leaves no question, and needs no answer.
  const reply = (...message: Parameters<typeof send>): void => orElse(undefined, () => send(...message));

  const hear = ([news, pid = "", reader]: readonly string[]): void => {
    const call = join(root, "calls", pid);
    waiting.get(pid)?.cancel();
    waiting.delete(pid);
    if (news === "waits") {
      const giveUp = (): unknown =>
        !orElse(0, () => statSync(`${call}.in`).size) && signalProcess(Number(reader), "SIGKILL");
      waiting.set(pid, new Timer(SILENCE, () => void twoTurns().then(() => waiting.has(pid) && giveUp())));
      return;
    }
    const question = orElse(undefined, () => questionOf(call, pid, separator, news === "piped"));
    if (question) void ask(question).then((answer) => reply(call, answer, question.env));
    else reply(call, { stdout: "", stderr: "This fake's question could not be read.\n", code: 125 });
  };
  const listen = async (): Promise<void> => {
    let rest = "";
    for await (const chunk of input) {
      const lines = (rest + chunk.toString()).split("\n");
      rest = lines.pop() as string;
      for (const line of lines) if (line !== "end") hear(line.split(" "));
      if (lines.includes("end")) return;
    }
  };
  const listening = listen();
  listening.catch(ignore);
  return async () => {
    writeSync(writer, "end\n");
    await listening.finally(() => {
      orElse(undefined, () => dismissAll(root));
      input.close();
      closeSync(writer);
    });
    for (const timer of waiting.values()) timer.cancel();
  };
};
