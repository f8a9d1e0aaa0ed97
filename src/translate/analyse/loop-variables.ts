import type { Loop } from "../ir/commands.js";
import { isLoop } from "../ir/commands.js";
import { contains } from "../ir/walk.js";
import type { Access } from "./flow.js";

/** The loop that gives an access's variable a fresh value in each round. */
export function loopOf({ around, use }: Access): Loop | undefined {
  const setsIt = (loop: Loop): boolean =>
    loop.kind === "for"
      ? loop.target.name === use.name
      : contains([loop.kind === "count" ? loop.start : loop.test], (node) =>
          node.kind === "read"
            ? node.targets.some(({ name }) => name === use.name)
            : node.kind === "assign" && node.target.use.name === use.name,
        );
  return around.filter(isLoop).find(setsIt);
}
