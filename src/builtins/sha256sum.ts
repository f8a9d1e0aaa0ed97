import { createHash } from "node:crypto";
import { codeOf } from "../base/errno.js";
import { nameFromBytes } from "../base/file-names.js";
import { Fatal } from "./support/errors.js";
import type { Builtin, Input, Io } from "./support/io.js";
import { reasonOf } from "./support/io.js";
import { Options } from "./support/options.js";
import { bytesOf, linesOf } from "./support/text.js";

const CHECKING = { quiet: "--quiet", status: "--status", strict: "--strict", ignoreMissing: "--ignore-missing" };
const OPTIONS = { ...CHECKING, check: "-c --check", binary: "-b --binary", text: "-t --text" };

const ESCAPES: Readonly<Record<string, string>> = { "\\": "\\\\", "\n": "\\n", "\r": "\\r" };
const escaped = (name: string): string => name.replace(/[\\\n\r]/g, (byte) => ESCAPES[byte] as string);

async function digestOf(input: Input): Promise<string> {
  const hash = createHash("sha256");
  for (let chunk = await input.read(); chunk; chunk = await input.read()) hash.update(chunk);
  return hash.digest("hex");
}

export const sha256sum: Builtin = (args) => {
  const options = new Options(args, OPTIONS);
  if (
    options.has("check") ? options.last("binary", "text") : options.last("quiet", "status", "strict", "ignoreMissing")
  )
    throw new Fatal(`an option is given that means nothing ${options.has("check") ? "with" : "without"} --check`);
  const mark = options.last("binary", "text") === "binary" ? "*" : " ";
  return (io) =>
    io.eachInput(options.operands, async (input, name) => {
      if (options.has("check")) return check(io, input, name, options);
      const shown = escaped(bytesOf(name));
      await io.write(`${shown === bytesOf(name) ? "" : "\\"}${await digestOf(input)} ${mark}${shown}\n`);
    });
};

async function check(io: Io, list: Input, listName: string, options: Options<keyof typeof OPTIONS>): Promise<void> {
  const level = options.last("quiet", "status");
  const counts = { malformed: 0, listed: 0, OK: 0, FAILED: 0, "FAILED open or read": 0 };
  for await (const lines of linesOf(list, "\n")) {
    for (const line of lines.map((each) => each.replace(/\r$/, "")).filter((each) => /^[^#]/.test(each))) {
      const found =
        /^[ \t]*(?<slash>\\?)(?<sum>[\da-f]{64})[ \t][ *]?(?<name>.+)$/is.exec(line) ??
        /^(?<slash>\\?)SHA256 ?\((?<name>.+)\) ?= ?(?<sum>[\da-fA-F]{64})$/s.exec(line);
      const { slash, sum = "", name: written = "" } = found?.groups ?? {};
      counts[found ? "listed" : "malformed"]++;
      if (!found) continue;
      const bytes = slash
        ? written.replace(/\\./g, (text) => Object.keys(ESCAPES).find((byte) => ESCAPES[byte] === text) ?? text)
        : written;
      const name = nameFromBytes(Buffer.from(bytes, "latin1"));
      const verdict = await io.withInput(name, digestOf).then(
        (digest) => (digest === sum.toLowerCase() ? "OK" : "FAILED"),
        async (error) => {
          if (codeOf(error) === undefined) throw error;
          if (codeOf(error) === "ENOENT" && options.has("ignoreMissing")) return undefined;
          await io.say(`${name}: ${reasonOf(error)}`);
          return "FAILED open or read" as const;
        },
      );
      if (verdict) counts[verdict]++;
      if (verdict && level !== "status" && !(level === "quiet" && verdict === "OK"))
        await io.write(`${bytes.includes("\n") ? `\\${escaped(bytes)}` : bytes}: ${verdict}\n`);
    }
  }
  if (counts.listed === 0) return io.fail(`${listName}: no properly formatted checksum lines found`);
  const bad = counts.FAILED + counts["FAILED open or read"];
  if (bad > 0 || counts.OK === 0 || (counts.malformed > 0 && options.has("strict"))) io.failures++;
  if (level === "status") return;
  if (counts.malformed > 0) await io.say(`WARNING: ${counts.malformed} of the lines are improperly formatted`);
  if (bad > 0 || counts.OK === 0)
    await io.say(`WARNING: ${bad > 0 ? `${bad} of the files did NOT match` : "no file was verified"}`);
}
