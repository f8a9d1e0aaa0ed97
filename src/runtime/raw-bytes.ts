import { readFileSync } from "node:fs";
import { orElse } from "../base/errors.js";
import { warnOnce } from "./messages.js";
import { decode } from "./text.js";

/** Node has replaced the bytes of arguments that are not UTF-8, but Linux still has them. */
export function restoreRawArguments(): void {
  const { argv } = process;
  if (!argv.some((word) => word.includes("\ufffd"))) return;
  const words = orElse("", () => readFileSync("/proc/self/cmdline", "latin1")).split("\0");
  if (words.length === 1) warnOnce("if an argument was not UTF-8, its bytes are lost: only Linux keeps them for Node");
  for (let index = 2; index < argv.length; index++) {
    const bytes = Buffer.from(words.at(index - argv.length - 1) ?? "", "latin1");
    if (bytes.toString() === argv[index]) argv[index] = decode(bytes);
  }
}
