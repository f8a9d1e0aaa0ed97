/**
 * A ts-pattern pattern for a stage that exited, with any code or with the given one.
 *
 * @example
 * ```ts
 * import { cmd, exited, signaled } from "pipewright";
 * import { match } from "ts-pattern";
 *
 * const [grep] = (await cmd("grep", "x").nothrow()).stages;
 * const outcome = match(grep.status)
 *   .with(exited(1), () => "no match")
 *   .with(signaled(), ({ signal }) => `killed by ${signal}`)
 *   .otherwise(() => "something else");
 * ```
 */
export function exited<const Code extends number | undefined = undefined>(code?: Code): ExitedPattern<Code> {
  return (code === undefined ? { kind: "exited" } : { kind: "exited", code }) as ExitedPattern<Code>;
}

/** A ts-pattern pattern for a stage that was ended by any signal, or by the given one. */
export function signaled<const Signal extends string | undefined = undefined>(
  signal?: Signal,
): SignaledPattern<Signal> {
  return (signal === undefined ? { kind: "signaled" } : { kind: "signaled", signal }) as SignaledPattern<Signal>;
}

/** What {@link exited} returns. */
export type ExitedPattern<Code> = Record<"kind", "exited"> & (Code extends number ? Record<"code", Code> : unknown);

/** What {@link signaled} returns. */
export type SignaledPattern<Signal> = Record<"kind", "signaled"> &
  (Signal extends string ? Record<"signal", Signal> : unknown);
