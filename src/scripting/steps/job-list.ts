import { show } from "../../base/show.js";
import type { JobContext } from "../jobs.js";
import { checkWork } from "../jobs.js";
import type { Entry, JobSource } from "./job-source.js";

const NONE = [] as const;

/** Jobs, or items with one function for all, which are taken as slots come free. None needs another. */
export class JobList implements JobSource {
  total: number | undefined;
  readonly entries = NONE;
  readonly #forItem: ((item: unknown, context: JobContext) => unknown) | undefined;
  readonly #services = new Set<Entry>();
  #list: Iterator<unknown> | undefined;
  #taken = 0;
  #isClosed = false;

  constructor(list: Iterable<unknown>, forItem?: (item: unknown, context: JobContext) => unknown) {
    const { length, size } = list as { length?: number; size?: number };
    this.total = length ?? size;
    this.#list = list[Symbol.iterator]();
    this.#forItem = forItem;
  }

  next(hasSlot: boolean): Entry | undefined {
    if (!hasSlot) return undefined;
    const { done = false, value } = this.#list?.next() ?? { done: true };
    if (!done) return { ...this.#jobOf(value), index: this.#taken++, needs: NONE, watch: NONE };
    if (this.#list) [this.total, this.#list] = [this.#taken, undefined];
    return undefined;
  }

  #jobOf(item: unknown): Pick<Entry, "key" | "work" | "code"> {
    const forItem = this.#forItem;
    if (!forItem) return { work: checkWork(`parallel(): item ${this.#taken + 1}`, item) };
    return { key: nameOf(item), work: (context) => forItem(item, context), code: forItem };
  }

  blocked(): Entry[] {
    return [];
  }

  serves(entry: Entry): void {
    this.#services.add(entry);
  }

  isLasting(): boolean {
    return true;
  }

  unwanted(): Entry[] {
    return this.#isClosed ? [...this.#services] : [];
  }

  ended(entry: Entry): Entry[] {
    this.#services.delete(entry);
    return [];
  }

  invalidate(): Entry[] {
    return [];
  }

  close(): Entry[] {
    const list = this.#list;
    [this.#list, this.#isClosed] = [undefined, true];
    list?.return?.();
    return [];
  }
}

/** An object goes by its `name` or its own `toString`, if it has one. */
function nameOf(item: unknown): string {
  if (typeof item !== "object" || item === null) return String(item) || show(item);
  if (Array.isArray(item)) return item.slice(0, 10).map(nameOf).join(" ");
  const { name, toString: toText } = item as { name?: unknown; toString?: unknown };
  if (typeof name === "string" && name !== "") return name;
  return typeof toText === "function" && toText !== Object.prototype.toString ? String(item) : show(item);
}
