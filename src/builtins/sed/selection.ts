import type { Address, Command } from "./commands.js";

/** Whether a command's addresses take in a line. A range remembers where it is. */
export class Selection {
  readonly #from: Address | undefined;
  readonly #to: Address | undefined;
  #state: "before" | "inside" | "after";
  /** Where a range ends that is given by a number. */
  #lastLine = 0;

  constructor({ from, to }: Command) {
    this.#from = from;
    this.#to = to;
    // `0,/pattern/` is open before the first line.
    this.#state = from?.kind === "line" && from.line === 0 ? "inside" : "before";
  }

  get isInside(): boolean {
    return this.#state === "inside";
  }

  /** The one address that takes a search or a look ahead, and has to be answered before {@link takes} is called. */
  get question(): Address | undefined {
    const address = this.#state === "inside" ? this.#to : this.#from;
    return address?.kind === "pattern" || address?.kind === "last" ? address : undefined;
  }

  /** `isLast` is asked only for a range that ends in `$`. */
  takes(line: number, answer: boolean, isLast: boolean): boolean {
    const from = this.#from;
    const to = this.#to;
    if (!from || !to) return !from || holds(from, line, answer);
    if (this.#state === "inside") {
      if (to.kind === "line" ? line >= to.line : "count" in to ? line >= this.#lastLine : holds(to, line, answer))
        this.#state = "after";
      return to.kind !== "line" || line <= to.line;
    }
    // A first line that was passed over, as by `n`, still opens its range.
    if (from.kind === "line" ? this.#state === "after" || line < from.line : !holds(from, line, answer)) return false;
    if ("count" in to)
      this.#lastLine =
        to.kind === "following" || to.count === 0 ? line + to.count : line + to.count - (line % to.count);
    const ends =
      to.kind === "line"
        ? line >= to.line
        : "count" in to
          ? line >= this.#lastLine
          : to.kind !== "pattern" && holds(to, line, isLast);
    this.#state = ends ? "after" : "inside";
    return to.kind !== "line" || line <= to.line || holds(from, line, answer);
  }
}

function holds(address: Address, line: number, answer: boolean): boolean {
  if (address.kind === "line") return line === address.line;
  return address.kind === "step" ? line >= address.first && (line - address.first) % address.step === 0 : answer;
}
