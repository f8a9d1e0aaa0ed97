// GitHub's runner masks the values that it is told of, also in output that never passes through the script.
import { fstatSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { thread } from "../base/helper-thread.js";
import { knownSecrets } from "../base/known-secrets.js";
import { linesOf } from "../base/masking/secret-forms.js";
import { MiB } from "../base/units.js";
import { blockOwnOutput } from "../engine/parent/outputs.js";
import type { Sink } from "../io/sink.js";
import { leadsToLog } from "./ci.js";
import { screen } from "./screen.js";

const REQUEST = "::add-mask::";
const ESCAPES = { "%": "%25", "\r": "%0D", "\n": "%0A" } as const;

function tellRunner(value: string, isOnStderr: boolean): void {
  const line = `${REQUEST}${value.replace(/[%\r\n]/g, (each) => ESCAPES[each as keyof typeof ESCAPES])}\n`;
  if (isOnStderr) {
    blockOwnOutput(process.stderr);
    screen.writeMarker(line);
  }
  // The runner keeps no order between the two streams. stdout may be data, unless it is known to be the log.
  if (leadsToLog(1)) {
    blockOwnOutput(process.stdout);
    void screen.writeLines("stdout", line);
  }
}

/** The request holds the secret, so it goes to no file, and to no program that is known to stand before the runner. */
export function announceSecret(value: string): void {
  const isLog = leadsToLog(2) ?? !orElse(true, () => fstatSync(2).isFile());
  // The runner would mask each line of a longer text, however short.
  for (const each of /[\r\n]/.test(value.trim()) ? linesOf(value) : [value.trim()]) tellRunner(each, isLog);
}

/** Honours a program's request, and passes it on. */
export function requestMask(value: string): void {
  const isKnown = !knownSecrets.add(value) && requested === value;
  requested = value;
  if (thread.caller) thread.caller.requestMask(value);
  else if (!isKnown) tellRunner(value, true);
}

/** One output may be read by several. */
let requested: string | undefined;

/** Takes the requests for a mask out of a program's output, and acts on each before the rest goes on to `sink`. */
export function heedingMaskRequests(sink: Sink): Sink {
  /** The start of a line, as bytes, while that may turn out to be a request. */
  let held = "";
  let isMidLine = false;
  const write = (chunk?: Buffer): Promise<unknown> | undefined => {
    const text = held + (chunk?.toString("latin1") ?? "");
    const waits: (Promise<unknown> | undefined)[] = [];
    const pass = (part: string): unknown => part !== "" && waits.push(sink.write(Buffer.from(part, "latin1")));
    const lastLine = text.lastIndexOf("\n") + 1;
    const start = text.slice(lastLine).trimStart().slice(0, REQUEST.length);
    const holds = chunk && (lastLine > 0 || !isMidLine) && REQUEST.startsWith(start) && text.length - lastLine < MiB;
    const whole = holds ? text.slice(0, lastLine) : text;
    let from = 0;
    for (const { 0: line, 1: data = "", index } of whole.matchAll(/(?<=^|\n)[ \t]*::add-mask::([^\r\n]*)\r?\n?/g)) {
      if (index === 0 && isMidLine) continue;
      pass(whole.slice(from, index));
      from = index + line.length;
      const value = Buffer.from(data, "latin1")
        .toString()
        .replace(/%(?:25|0D|0A)/g, (code) => decodeURIComponent(code));
      if (value.trim() !== "") requestMask(value);
    }
    pass(whole.slice(from));
    [held, isMidLine] = [text.slice(whole.length), !holds];
    return waits.some(Boolean) ? Promise.all(waits) : undefined;
  };
  return {
    write,
    end() {
      const waits = [write(), sink.end()];
      return waits.some(Boolean) ? Promise.all(waits) : undefined;
    },
    dispose: () => sink.dispose?.(),
  };
}
