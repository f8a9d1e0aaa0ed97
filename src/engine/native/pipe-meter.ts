import { closeSync, openSync, readFileSync, readlinkSync } from "node:fs";
import { orElse } from "../../base/errors.js";
import { Timer } from "../../base/timer.js";
import { KiB, MiB } from "../../base/units.js";
import { F_SETPIPE_SZ, O_NONBLOCK } from "../ffi/linux.js";
import type { Meter } from "../file-descriptor.js";
import type { System } from "./system.js";

/**
 * Enlarged pipes count against `pipe-user-pages-soft`, 64 MiB for all of a user's processes together; past it, every
 * new pipe of that user shrinks to a page or two. So only pipes that carry bulk are enlarged, and only this many.
 */
const LARGE_PIPES = 12;
const LARGE_SIZE = MiB;
/** A pipe that has carried this much is taken to carry bulk. */
const BULK = 512 * KiB;
/** Milliseconds before the first look at the programs on a pipe. The wait doubles each time. */
const FIRST_LOOK = 25;

let large = 0;

/**
 * Enlarges one pipe once it has shown that it carries bulk, which saves its users most of their context switches.
 *
 * It grows to 1 MiB, for up to 12 pipes at a time. All of a user's
 * processes share one allowance for that, which is 64 MiB by default.
 */
export class PipeMeter implements Meter {
  readonly #libc: System;
  readonly #link: string | undefined;
  readonly #users: { readonly pid: number; readonly fd: number }[] = [];
  #state: "small" | "large" | "settled" = "small";
  #bytes = 0;
  #timer: Timer | undefined;

  constructor(libc: System, link: string | undefined) {
    this.#libc = libc;
    this.#link = link;
  }

  count(fd: number, bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes >= BULK) this.#enlarge(fd);
  }

  follow(pid: number, fd: number): void {
    this.#users.push({ pid, fd });
    if (!this.#timer) this.#lookAfter(FIRST_LOOK);
  }

  #lookAfter(wait: number): void {
    if (this.#state !== "small") return;
    this.#timer = new Timer(wait, () => {
      // The parent has closed its own ends by now, so it borrows a program's.
      if (large < LARGE_PIPES)
        for (const { pid, fd } of this.#users.slice(-2)) orElse(undefined, () => this.#look(pid, fd));
      this.#lookAfter(wait * 2);
    }).keepAlive(false);
  }

  #look(pid: number, fd: number): void {
    const path = `/proc/${pid}/fd/${fd}`;
    const counter = fd === 0 ? /^rchar: (\d+)/m : /^wchar: (\d+)/m;
    if (this.#state !== "small" || Number(counter.exec(readFileSync(`/proc/${pid}/io`, "utf8"))?.[1] ?? 0) < BULK)
      return;
    if (readlinkSync(path) !== this.#link) return;
    const own = openSync(path, O_NONBLOCK);
    this.#enlarge(own);
    closeSync(own);
  }

  #enlarge(fd: number): void {
    if (this.#state !== "small" || large >= LARGE_PIPES) return;
    this.#state = this.#libc.fcntl(fd, F_SETPIPE_SZ, LARGE_SIZE) > 0 ? "large" : "settled";
    if (this.#state === "large") large++;
  }

  readonly retire = (): void => {
    if (this.#state === "large") large--;
    this.#state = "settled";
    this.#timer?.cancel();
  };
}
