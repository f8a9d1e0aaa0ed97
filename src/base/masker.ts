import { knownSecrets, masking } from "./known-secrets.js";
import { MASK, Secret } from "./secret.js";

/** So few characters of a secret may as well be chance. */
const HARMLESS_START = 3;

/** Hides the known secrets in text and in byte streams. A run has one that also holds its own, however short or old. */
export class Masker {
  readonly #own = new Set<string>();

  add(secret: Secret): void {
    for (const value of Secret.hiddenIn(secret)) {
      knownSecrets.add(value);
      for (const form of masking().formsOf(value)) this.#own.add(form);
    }
  }

  get #isEmpty(): boolean {
    return this.#own.size === 0 && knownSecrets.version === 0;
  }

  readonly #formsIn = (text: string): string[] => [...this.#own, ...knownSecrets.candidatesIn(text)];

  readonly mask = (text: string): string => {
    if (this.#isEmpty) return text;
    // A message may have cut a long value short, in the middle of a secret. JSON.parse does so too.
    const pieces = masking()
      .maskStream(this.#formsIn)(text, true)
      .split(/(\u2026|"\.\.\.)/);
    return pieces
      .map((piece, index) => (index % 2 || index === pieces.length - 1 ? piece : this.#hideUnfinished(piece)))
      .join("");
  };

  #hideUnfinished(text: string): string {
    const before = new (masking().MaskedStream)(this.#formsIn).push(text, false);
    return text.length - before.length > HARMLESS_START ? before + MASK : text;
  }

  /** A filter for one text that comes in pieces. */
  textFilter(): (piece: string, last: boolean) => string {
    return this.#isEmpty ? String : masking().maskStream(this.#formsIn);
  }

  /** A filter for one stream. It holds back only what could grow into a secret; call it without a chunk at the end. */
  filter(): (chunk?: Buffer) => Buffer {
    let push: ((piece: string, last: boolean) => string) | undefined;
    return (chunk) => {
      if (this.#isEmpty) return chunk ?? Buffer.alloc(0);
      push ??= masking().maskStream(this.#formsIn);
      return Buffer.from(push(chunk?.toString("latin1") ?? "", !chunk), "latin1");
    };
  }

  /** About `length` bytes from each end, masked also where a cut falls inside a secret. Short output is one piece. */
  ends(bytes: Buffer, length: number): Buffer[] {
    const filter = this.filter();
    if (bytes.length <= 2 * length) return [Buffer.concat([filter(bytes), filter()])];
    // No form takes more than eight bytes for a character.
    const longest = 8 * [...this.#own, ...knownSecrets.values].reduce((most, each) => Math.max(most, each.length), 0);
    filter(bytes.subarray(Math.max(0, bytes.length - length - longest), -length));
    return [this.filter()(bytes.subarray(0, length)), Buffer.concat([filter(bytes.subarray(-length)), filter()])];
  }
}

/** Text without any known secret. */
export const { mask } = new Masker();
