import { SHORTEST_SECRET } from "../secret.js";
import { formsOf } from "./secret-forms.js";

/** So much of a form is compared before a search for all of it is set up. */
const GLANCE = 64;

const pairAt = (text: string, at: number): number => ((text.charCodeAt(at) << 8) ^ text.charCodeAt(at + 1)) & 0xffff;

/** Finds the forms that a text may hold, in a time that hardly depends on how many there are. */
export class FormIndex {
  /** Each form under each of its first starts, with the number of values that have it. */
  readonly #byStart = new Map<string, Map<string, number>>();
  /** How many forms begin with two characters of each hash. */
  readonly #pairs = new Uint32Array(0x10000);

  change(value: string, by: 1 | -1): void {
    for (const form of formsOf(value).filter(({ length }) => length >= SHORTEST_SECRET)) {
      this.#pairs[pairAt(form, 0)] = (this.#pairs[pairAt(form, 0)] as number) + by;
      for (let length = 1; length <= SHORTEST_SECRET; length++) {
        const start = form.slice(0, length);
        const forms = this.#byStart.get(start) ?? new Map<string, number>();
        const count = (forms.get(form) ?? 0) + by;
        if (count > 0) forms.set(form, count);
        else forms.delete(form);
        if (forms.size > 0) this.#byStart.set(start, forms);
        else this.#byStart.delete(start);
      }
    }
  }

  candidatesIn(text: string): Set<string> {
    const found = new Set<string>();
    for (let at = 0; at < text.length; at++) {
      if (this.#pairs[pairAt(text, at)] === 0 && at < text.length - 1) continue;
      const forms = this.#byStart.get(text.slice(at, at + SHORTEST_SECRET));
      if (!forms) continue;
      const ahead = text.slice(at, at + GLANCE);
      for (const form of forms.keys())
        if (form.length < ahead.length ? ahead.startsWith(form) : form.startsWith(ahead)) found.add(form);
    }
    return found;
  }
}
