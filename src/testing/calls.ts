// What a fake is asked, and what is kept of that.
import { isThenable } from "../base/promise.js";
import { commandText } from "../result/table.js";
import type { Invocation, Reply } from "../run/state/interceptor.js";
import type { Call, Fake } from "./fake.js";
import { toReply } from "./fake.js";

function variablesOf({ env }: Invocation, show: (value: string) => string = String): Record<string, string> {
  return Object.fromEntries(
    Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [[name, show(value)]])),
  );
}

export function toCall(invocation: Invocation): Call & { stdin: string; code: number | undefined } {
  const { cwd, mask } = invocation;
  const argv = invocation.argv.map(mask);
  const env = variablesOf(invocation, mask);
  const call = { argv, command: commandText(argv), cwd: mask(cwd), env, stdin: "", code: undefined };
  return Object.defineProperties(call, { env: { enumerable: false }, code: { enumerable: false } });
}

/** Goes on with a reply, at once if that is no promise. */
export const withReply = (reply: Reply | Promise<Reply>, next: (reply: Reply) => Reply): Reply | Promise<Reply> =>
  reply instanceof Promise ? reply.then(next) : next(reply);

export function askFake(fake: Fake, invocation: Invocation, stdinBytes: Buffer): Reply | Promise<Reply> {
  const { argv, cwd } = invocation;
  const given = fake({
    args: argv.slice(1),
    stdin: stdinBytes.toString(),
    stdinBytes,
    cwd,
    env: variablesOf(invocation),
  });
  return isThenable(given) ? Promise.resolve(given).then(toReply) : toReply(given);
}
