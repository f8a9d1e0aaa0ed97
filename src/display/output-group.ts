import { closeSync, readSync, writeFileSync } from "node:fs";
import { mask } from "../base/masker.js";
import { openNameless } from "../base/paths.js";
import { MiB } from "../base/units.js";
import { blockOwnOutput } from "../engine/parent/outputs.js";
import type { Sink } from "../io/sink.js";
import { isGitHub, leadsToLog, WORKFLOW_COMMAND } from "./ci.js";
import type { StreamName } from "./cursor.js";
import { closeFold, openFold } from "./folds.js";
import { LineAssembler } from "./line-assembler.js";
import { screen } from "./screen.js";

/** Past this size, what has been collected goes to a temporary file. */
const LARGEST_IN_MEMORY = MiB;
const STREAMS = ["stdout", "stderr"] as const;
/** Each piece in the file follows a byte for its stream and four for its length. */
const HEADER = 5;

/** The output of one run, collected to be shown in one piece. */
export class OutputGroup {
  #pieces: (readonly [StreamName, Buffer])[] = [];
  #size = 0;
  #file: number | undefined;
  #fileSize = 0;

  sink(name: StreamName, prefix: string | undefined): Sink {
    const lines = new LineAssembler(mask(prefix ?? ""), WORKFLOW_COMMAND);
    const add = (chunk?: Buffer): undefined => void this.#add(name, Buffer.from(lines.push(chunk), "latin1"));
    return { write: add, end: add };
  }

  #add(name: StreamName, bytes: Buffer): void {
    if (bytes.length === 0) return;
    this.#pieces.push([name, bytes]);
    // A piece costs more than its bytes.
    this.#size += bytes.length + 100;
    if (this.#size > LARGEST_IN_MEMORY) this.#spill();
  }

  /** If it throws, the run fails, and the pieces are still in memory. */
  #spill(): void {
    this.#file ??= openNameless();
    const records = this.#pieces.flatMap(([name, bytes]) => {
      const header = Buffer.alloc(HEADER, STREAMS.indexOf(name));
      header.writeUInt32LE(bytes.length, 1);
      return [header, bytes];
    });
    const all = Buffer.concat(records);
    writeFileSync(this.#file, all);
    this.#fileSize += all.length;
    [this.#pieces, this.#size] = [[], 0];
  }

  /** Shows all of it without a pause, so that nothing comes in between. Output of a run that failed gets no fold. */
  show(title: () => string, ok: boolean): void {
    if (this.#file === undefined && this.#pieces.length === 0) return;
    const isFolded = ok && openFold(this, title());
    // Queued for a slow reader, it would all be in memory after all.
    if (this.#file !== undefined) for (const name of STREAMS) blockOwnOutput(process[name]);
    // GitHub's runner keeps no order between the two streams, so lines are surely inside a fold only on that of its markers.
    const isMoved = isFolded && isGitHub && leadsToLog(1);
    for (const [name, bytes] of this.#takePieces()) void screen.writeBlock(isMoved ? "stderr" : name, bytes);
    if (isFolded) closeFold();
  }

  *#takePieces(): Iterable<readonly [StreamName, Buffer]> {
    const file = this.#file;
    const read = (position: number, length: number): Buffer => {
      const bytes = Buffer.allocUnsafe(length);
      readSync(file as number, bytes, 0, length, position);
      return bytes;
    };
    for (let position = 0; position < this.#fileSize; ) {
      const header = read(position, HEADER);
      yield [STREAMS[header[0] as 0 | 1], read(position + HEADER, header.readUInt32LE(1))];
      position += HEADER + header.readUInt32LE(1);
    }
    if (file !== undefined) closeSync(file);
    [this.#file, this.#fileSize] = [undefined, 0];
    yield* this.#pieces.splice(0);
  }
}
