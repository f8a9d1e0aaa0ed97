// Where fakes are not deep, nobody answers a real program's calls. What it may not start is refused, and noted in a file.
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { quote } from "../../base/quote.js";
import { platform } from "../../engine/platform/current.js";
import type { Shadows } from "./shadows.js";

const COMPLAINT = "not run, because this test has not allowed it";

export class Refuser {
  readonly folder: string;
  readonly #notes: string;

  constructor({ root, handler }: Shadows) {
    [this.folder, this.#notes] = [join(root, "refuser"), join(root, "refused")];
    for (const folder of [this.folder, this.#notes]) mkdirSync(folder);
    const note = `printf '%s\\0' "\${0##*/}" "$@" > ${quote(this.#notes)}/$$`;
    writeFileSync(join(this.folder, handler), `${note}\necho "\${0##*/}: ${COMPLAINT}" >&2\nexit 126\n`);
    if (!platform.hasCommandLines) return;
    const lines = [`> "${this.#notes}\\%RANDOM%" echo %~1`, `>&2 echo %~1: ${COMPLAINT}`, "exit /b 126"];
    writeFileSync(join(this.folder, `${handler}.cmd`), lines.map((line) => `@${line}\r\n`).join(""));
  }

  /** The words of the first command that was refused. */
  get refused(): string[] | undefined {
    const [first] = readdirSync(this.#notes).sort((a, b) => Number(a) - Number(b));
    const text = first === undefined ? undefined : readFileSync(join(this.#notes, first), "utf8");
    return text?.replace(/\0$|\r\n$/, "").split("\0");
  }
}
