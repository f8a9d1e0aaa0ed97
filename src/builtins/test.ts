import type { Stats } from "node:fs";
import { statOf } from "../base/paths.js";
import { descriptorNamed } from "../plan/order.js";
import { evaluateTest } from "./support/conditions.js";
import { Fatal } from "./support/errors.js";
import type { Builtin } from "./support/io.js";
import { refuseHelp } from "./support/options.js";

export const test: Builtin = (args) => async (io) => {
  const stat = (name: string): Stats | undefined => {
    const fd = descriptorNamed(name);
    return fd === undefined ? statOf(io.path(name)) : io.statOf(fd, true);
  };
  return Number(
    !evaluateTest(args, {
      flavour: "coreutils",
      stat,
      path: (name) => io.path(name),
      isTerminal: (fd) => io.isTerminal(fd),
    }),
  );
};

export const bracket: Builtin = (args, env) => {
  refuseHelp(args);
  if (args.at(-1) !== "]") throw new Fatal("missing ']'", 2);
  return test(args.slice(0, -1), env);
};
