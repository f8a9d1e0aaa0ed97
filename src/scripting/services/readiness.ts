import { stripVTControlCharacters } from "node:util";
import { codeOf } from "../../base/errno.js";
import { requireBuiltin } from "../../base/modules.js";
import { messageOf, show } from "../../base/show.js";
import { escapeRegExp } from "../../base/text.js";
import { Timer } from "../../base/timer.js";
import { isRecord, isRegExp } from "../../base/types.js";
import { KiB } from "../../base/units.js";
import { Decoder } from "../../io/decoder.js";
import type { Sink } from "../../io/sink.js";
import type { Encoding } from "../../plan/settings.js";
import type { Readiness, ReadyService } from "../service.js";

/** A way to ask whether a service is ready. */
export interface Probe {
  /** Completes "it was waiting for …". */
  readonly awaited: string;
  /** Set if an old server could answer in the service's place. It asks whether anything holds the port. */
  readonly port?: Probe & { readonly address: string };
  /** Gives `true`, or what stood in the way. It never rejects. */
  ask(signal: AbortSignal): Promise<true | string>;
}

export const isPattern = (ready: unknown): ready is string | RegExp => typeof ready === "string" || isRegExp(ready);

export function probeFor(ready: Readiness | undefined): Probe | undefined {
  if (ready === undefined || isPattern(ready)) return undefined;
  if (typeof ready === "function") return { awaited: "its ready function to give true", ask: () => call(ready) };
  if (!("url" in ready)) {
    const port = portProbe(ready.port, ready.host);
    return { ...port, port };
  }
  const url = new URL(ready.url);
  const host = url.hostname === "localhost" ? undefined : url.hostname.replace(/^\[|\]$/g, "");
  const port = portProbe(Number(url.port || (url.protocol === "https:" ? 443 : 80)), host);
  return {
    awaited: `an answer below 400 from ${url.origin + url.pathname}`,
    port,
    ask: (signal) => request(url, signal),
  };
}

function portProbe(port: number, host: string | undefined): NonNullable<Probe["port"]> {
  const address = `port ${port}${host ? ` of ${host}` : ""}`;
  // A server that listens on "localhost" may have taken either.
  const hosts = host ? [host] : ["127.0.0.1", "::1"];
  const ask = async (signal: AbortSignal): Promise<true | string> => {
    const answers = await Promise.all(hosts.map((each) => connect(each, port, signal)));
    return answers.includes(true) || (answers[0] as string);
  };
  return { awaited: `${address} to take a connection`, address, ask };
}

const firstLine = (error: unknown): string => codeOf(error) ?? (messageOf(error).split("\n", 1)[0] as string);

async function call(ready: () => unknown): Promise<true | string> {
  try {
    const answer = await ready();
    return (
      answer === true ||
      (isRecord(answer) && answer.ok === true) ||
      (isRecord(answer) && "ok" in answer ? "not ok" : show(answer))
    );
  } catch (error) {
    return firstLine(error);
  }
}

/** Gives up on a socket or a request when `signal` aborts. */
function abortable(
  signal: AbortSignal,
  open: (answer: (outcome: true | string) => void) => {
    destroy(): unknown;
    on(event: "error", listener: (error: Error) => void): unknown;
  },
): Promise<true | string> {
  return new Promise((resolve) => {
    const giveUp = (): void => answer("no answer");
    const answer = (outcome: true | string): void => {
      signal.removeEventListener("abort", giveUp);
      handle.destroy();
      resolve(outcome);
    };
    const handle = open(answer);
    handle.on("error", (error) => answer(firstLine(error)));
    signal.addEventListener("abort", giveUp);
  });
}

function connect(host: string, port: number, signal: AbortSignal): Promise<true | string> {
  const net: typeof import("node:net") = requireBuiltin("node:net");
  return abortable(signal, (answer) => {
    // The kernel may pick the very port for our end, and the socket then meets itself.
    const socket = net.connect({ host, port }, () =>
      answer(socket.localPort !== port || socket.localAddress !== socket.remoteAddress || "ECONNREFUSED"),
    );
    return socket;
  });
}

function request(url: URL, signal: AbortSignal): Promise<true | string> {
  const client: typeof import("node:https") = requireBuiltin(url.protocol === "https:" ? "node:https" : "node:http");
  // Development servers sign their own certificates. A password in the URL is only for a server that is known.
  const options = { agent: false, rejectUnauthorized: url.password !== "", headers: { accept: "*/*" } } as const;
  return abortable(signal, (answer) =>
    client.get(url, options, ({ statusCode = 0 }) => answer(statusCode < 400 || `status ${statusCode}`)),
  );
}

/** How much of a stream is searched for a pattern, besides the chunk that has just come. */
const SEARCHED = 16 * KiB;
/** A match at the very end of what has come may still grow, as "port 30" to "port 3000". It is given this many milliseconds. */
const GROWING_TIME = 100;

/** Looks for a pattern in some streams, colours aside. */
export class PatternSearch {
  readonly #pattern: RegExp;
  readonly #found: (match: ReadyService["match"]) => void;
  #timer: Timer | undefined;
  #isOver = false;
  /** The match that is waiting to grow. */
  growing: ReadyService["match"] | undefined;

  constructor(pattern: string | RegExp, found: (match: ReadyService["match"]) => void) {
    // `^` and `$` are those of a line.
    this.#pattern = isRegExp(pattern)
      ? new RegExp(pattern.source, `${pattern.flags.replace(/[gym]/g, "")}m`)
      : new RegExp(escapeRegExp(pattern));
    this.#found = found;
  }

  /** For one stream. */
  sink(encoding: Encoding): Sink {
    const decoder = new Decoder({ ...encoding, lossy: true });
    let raw = "";
    const write = (chunk: Buffer): undefined => {
      if (this.#isOver) return;
      const cut = raw.length > SEARCHED ? raw.indexOf("\n", raw.length - SEARCHED) + 1 || raw.length - SEARCHED : 0;
      raw = raw.slice(cut) + decoder.decode(chunk, false);
      this.#search(stripVTControlCharacters(raw));
    };
    return { write, end: () => undefined };
  }

  #search(text: string): void {
    const found = this.#pattern.exec(text);
    if (!found) return;
    const match = Object.assign([...found], found.groups && { groups: { ...found.groups } });
    const finish = (): void => {
      this.cancel();
      this.#found(match);
    };
    this.#timer?.cancel();
    this.growing = match;
    if (found.length > 1 && found.index + found[0].length === text.length && !text.endsWith("\n"))
      this.#timer = new Timer(GROWING_TIME, finish);
    else finish();
  }

  cancel(): void {
    this.#isOver = true;
    this.#timer?.cancel();
  }
}
