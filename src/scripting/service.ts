import type { CallSite } from "../base/call-site.js";
import { callSite, deepCallSite } from "../base/call-site.js";
import { checkFunction, checkInteger, checkOptions, refuse } from "../base/options.js";
import { isRecord, isRegExp } from "../base/types.js";
import type { Duration } from "../base/units.js";
import { toMilliseconds } from "../base/units.js";
import type { Description } from "../builder/description.js";
import { descriptionOf } from "../builder/description.js";
import type { Pipeline } from "../builder/pipeline.js";
import type { Result } from "../result/result.js";
import { callerContext } from "../run/state/caller-context.js";
import type { Place } from "../run/state/place.js";
import { scheduler } from "./load-steps.js";

/**
 * What tells that a service is ready.
 *
 * | `ready` | It is ready when |
 * | --- | --- |
 * | A string or RegExp | That is in its stdout or stderr, colours aside. `^` and `$` are those of a line. |
 * | `{ port, host }` | The port takes a connection. Without `host`, on 127.0.0.1 or ::1. |
 * | `{ url }` | A GET is answered below 400. The certificate is checked only if the URL has a password. |
 * | A function | It gives `true`, or a result or response that is `ok`. It is asked every 50 ms, and may throw or hang until then. |
 * | Not given | It has started. |
 *
 * If anything holds the port before the start, that is refused, since the tests would meet an old server.
 */
export type Readiness =
  | string
  | RegExp
  | {
      /** A TCP port. */
      readonly port: number;
      /** 127.0.0.1 or ::1 by default. */
      readonly host?: string | undefined;
    }
  | {
      /** An http or https URL. */
      readonly url: string | URL;
    }
  | (() => boolean | Pick<Result, "ok"> | PromiseLike<boolean | Pick<Result, "ok">>);

/** Options of {@link service}. */
export interface ServiceOptions {
  /** Without it, the service is ready once it has started. */
  readonly ready?: Readiness | undefined;
  /** How long it may take to become ready; 60 seconds by default. */
  readonly readyTimeout?: Duration | undefined;
}

/** A service that is ready, as the jobs that need it know it. */
export interface ReadyService {
  /** What a `ready` pattern matched, and then its groups. It is empty for the other kinds. */
  readonly match: readonly string[] & Pick<RegExpMatchArray, "groups">;
  /** The process id of each stage. */
  readonly pids: readonly (number | undefined)[];
}

/** What a service that is a function is given. */
export interface ServiceContext {
  /** Aborts when it is to stop. The function then cleans up, and returns. */
  readonly signal: AbortSignal;
  /** Lets the jobs that need it start. */
  readonly ready: () => void;
}

/** @internal */
interface Common {
  readonly site: CallSite;
  readonly readyTimeout: number;
  /** The `within()` that it was made in. */
  readonly place: Place | undefined;
}

/** @internal */
export interface PipelineDescription extends Description, Common {
  readonly ready: Readiness | undefined;
}

/** @internal */
export interface FunctionDescription extends Common {
  readonly serve: (context: ServiceContext) => unknown;
}

/** @internal What a service object holds. */
export type ServiceDescription = PipelineDescription | FunctionDescription;

/** A job that is not meant to end. Made by {@link service}. */
export class Service {
  readonly #description: ServiceDescription;

  /** @internal */
  constructor(description: ServiceDescription) {
    this.#description = description;
  }

  /** @internal */
  get description(): ServiceDescription {
    return this.#description;
  }

  /**
   * Starts the service, calls `body` once it is ready, stops it, and gives `body`'s value. If the service fails
   * meanwhile, `signal` aborts, the runs of `body` are stopped, and the service's error is thrown.
   */
  async use<Value>(body: (service: ReadyService & { readonly signal: AbortSignal }) => Value): Promise<Awaited<Value>> {
    return scheduler().useService(this, checkFunction("use()", body), deepCallSite()) as Promise<Awaited<Value>>;
  }
}

/**
 * Makes a pipeline a job that is not meant to end, such as a server. The jobs that need it start once it is ready, and it
 * is stopped when the last of them has ended. If it ends by itself, with any code, that is a failure.
 *
 * - Its stdin stays open, which `esbuild --watch` asks for. Only the last 256 KiB of its output are kept, so it can
 *   run for days.
 * - One small `sh` process watches the script while it has services. If the script is killed outright, each service's
 *   group gets its stop signal, and SIGKILL after `killAfter`. On Windows the system ends them.
 * - Under fakes or a dry run, a stand-in that succeeds counts as ready, and no port is tried.
 *
 * @example
 * ```ts
 * import { cmd, service } from "pipewright";
 *
 * const code = "const s = http.createServer((_, r) => r.end('hi')).listen(0, '127.0.0.1', () => console.log('on', s.address().port))";
 * const server = service(cmd("node", "-e", code), { ready: /on (\d+)/ });
 * console.log(await server.use(async ({ match }) => (await fetch(`http://127.0.0.1:${match[1]}`)).text())); // hi
 * ```
 */
export function service(pipeline: Pipeline, options?: ServiceOptions): Service;
/**
 * Makes a function of the script a service. It calls `ready()`, and returns once `signal` aborts. To return before that
 * is a failure.
 *
 * @example
 * ```ts
 * import { once } from "node:events";
 * import { createServer } from "node:http";
 * import { service } from "pipewright";
 *
 * const web = service(async ({ signal, ready }) => {
 *   const server = createServer().listen({ port: 0, host: "127.0.0.1", signal }, ready);
 *   await once(server, "close");
 * });
 * await web.use(() => console.log("up")); // up
 * ```
 */
export function service(
  serve: (context: ServiceContext) => unknown,
  options?: Pick<ServiceOptions, "readyTimeout">,
): Service;
export function service(work: Pipeline | FunctionDescription["serve"], options: ServiceOptions = {}): Service {
  const names = typeof work === "function" ? (["readyTimeout"] as const) : (["ready", "readyTimeout"] as const);
  const { ready, readyTimeout = "60s" } = checkOptions("service()", options, names);
  const common = {
    site: callSite(),
    readyTimeout: toMilliseconds(readyTimeout, "service() readyTimeout"),
    place: callerContext().place,
  };
  if (typeof work === "function") return new Service({ ...common, serve: work });
  const description =
    descriptionOf(work) ?? refuse("service()", work, "a pipeline that has not been awaited or run, or a function");
  return new Service({ ...description, ...common, ready: checkReadiness(ready) });
}

function checkReadiness(ready: Readiness | undefined): Readiness | undefined {
  const where = "service() ready";
  if (ready === undefined || typeof ready === "function" || isRegExp(ready)) return ready;
  if (typeof ready === "string" && ready !== "") return ready;
  if (isRecord(ready) && "url" in ready) {
    const url = String(checkOptions(where, ready, ["url"]).url);
    if (/^https?:\/\//i.test(url) && URL.canParse(url)) return { url };
    return refuse(`${where} url`, ready.url, 'a URL such as "http://localhost:3000/health"');
  }
  if (isRecord(ready) && "port" in ready) {
    const { port, host } = checkOptions(where, ready, ["port", "host"]);
    if (host !== undefined && (typeof host !== "string" || host === ""))
      refuse(`${where} host`, host, "a name or an address");
    return { port: checkInteger(`${where} port`, port, 1, 65_535), host };
  }
  return refuse(where, ready, "text or a RegExp to wait for, { port }, { url } or a function");
}
