import { rmdirSync, unlinkSync } from "node:fs";
import { show } from "../../base/show.js";
import { KiB } from "../../base/units.js";
import type { Environment } from "../../engine/platform/platform.js";
import type { Dialect } from "../../patterns/posix.js";
import { ArgumentBatch } from "../support/batching.js";
import { Fatal, Unsupported } from "../support/errors.js";
import { lookUp, persist } from "../support/files.js";
import type { Io } from "../support/io.js";
import type { Characters } from "../support/locale.js";
import { toCount } from "../support/options.js";
import { bytesOf, quoted } from "../support/text.js";
import type { Reading, Test } from "./tests.js";
import { TESTS } from "./tests.js";
import type { WalkRules } from "./walk.js";

const DIALECTS: Readonly<Record<string, Dialect>> = {
  emacs: "emacs",
  "posix-basic": "basic",
  sed: "basic",
  "posix-extended": "extended",
};

const always: Test = () => true;

/** The expression of find: its operators, options and actions. */
export class FindExpression implements Reading {
  readonly characters: Characters;
  readonly rules: WalkRules;
  readonly preparations: ((io: Io) => void)[] = [];
  readonly test: Test;
  dialect: Dialect = "emacs";
  hasQuit = false;
  /** The primaries that it has. */
  readonly names = new Set<string>();
  readonly #words: string[];
  readonly #env: Environment;
  readonly #batches: ArgumentBatch[] = [];
  #printed = "";

  constructor(words: readonly string[], rules: WalkRules, characters: Characters, env: Environment) {
    this.#words = [...words];
    this.rules = rules;
    this.characters = characters;
    this.#env = env;
    const test = words.length > 0 ? this.#list(0) : always;
    if (this.#words.length > 0) throw new Fatal("you have too many ')'");
    const { names } = this;
    if (names.has("-delete") && names.has("-prune") && !names.has("-depth"))
      throw new Fatal("-delete turns on -depth, under which -prune does nothing. Give -depth to carry on anyway");
    const hasAction = ["-print", "-print0", "-exec", "-ok", "-delete"].some((name) => names.has(name));
    this.test = hasAction ? test : this.#joined([test, this.#print("\n")], true);
  }

  readonly value = (): string => {
    const word = this.#words.shift();
    if (word === undefined) throw new Fatal(`missing argument to \`${[...this.names].at(-1)}'`);
    return word;
  };

  #takes(...words: string[]): boolean {
    return words.includes(this.#words[0] ?? "") && this.#words.shift() !== undefined;
  }

  /** Tries the tests in turn, as long as they give `goesOnAt`. */
  #joined(tests: readonly Test[], goesOnAt: boolean | undefined): Test {
    if (tests.length === 1) return tests[0] as Test;
    return async (visit, io) => {
      let outcome = false;
      for (const test of tests) {
        outcome = await test(visit, io);
        if (outcome === !goesOnAt && goesOnAt !== undefined) break;
        if (this.hasQuit) break;
      }
      return outcome;
    };
  }

  #list(depth: number): Test {
    const several = (part: () => Test, hasMore: () => boolean, goesOnAt: boolean | undefined): Test => {
      const tests = [part()];
      while (hasMore()) tests.push(part());
      return this.#joined(tests, goesOnAt);
    };
    const goesOn = (): boolean => this.#takes("-a", "-and") || !/^(?:-o|-or|,|\))$/.test(this.#words[0] ?? ")");
    const all = (): Test => several(() => this.#factor(depth), goesOn, true);
    const any = (): Test => several(all, () => this.#takes("-o", "-or"), false);
    return several(any, () => this.#takes(","), undefined);
  }

  #factor(depth: number): Test {
    if (depth > 200) throw new Unsupported("an expression that is nested so deep");
    if (this.#takes("!", "-not")) {
      const test = this.#factor(depth + 1);
      return async (visit, io) => !(await test(visit, io));
    }
    if (this.#takes("(")) {
      const test = this.#list(depth + 1);
      if (!this.#takes(")")) throw new Fatal("invalid expression: a ')' is missing");
      return test;
    }
    const name = this.#words.shift();
    if (name === undefined || /^(?:-o|-or|-a|-and|,|\))$/.test(name))
      throw new Fatal("invalid expression: an operand is missing");
    if (!name.startsWith("-")) throw new Fatal(`paths must precede expression: ${quoted(name)}`);
    this.names.delete(name);
    this.names.add(name);
    return (Object.hasOwn(TESTS, name) ? TESTS[name]?.(this) : undefined) ?? this.#option(name) ?? this.#action(name);
  }

  #option(name: string): Test | undefined {
    const { rules } = this;
    if (name === "-maxdepth") rules.mostDepth = toCount(this.value(), "depth");
    else if (name === "-mindepth") rules.leastDepth = toCount(this.value(), "depth");
    else if (name === "-depth") rules.isDepthFirst = true;
    else if (name === "-xdev" || name === "-mount") rules.staysOnDevice = true;
    else if (name === "-follow") rules.follow = "all";
    else if (name === "-regextype") {
      const type = this.value();
      if (!Object.hasOwn(DIALECTS, type)) throw new Unsupported(`the regextype ${show(type)}`);
      this.dialect = DIALECTS[type] as Dialect;
    } else return undefined;
    return always;
  }

  #action(name: string): Test {
    switch (name) {
      case "-print":
      case "-print0":
        return this.#print(name === "-print" ? "\n" : "\0");
      case "-prune":
        return (visit) => Object.assign(visit, { isPruned: true }).isPruned;
      case "-quit":
        return () => Object.assign(this, { hasQuit: true }).hasQuit;
      case "-delete":
        this.rules.isDepthFirst = true;
        return ({ path, stats }, io) => {
          // The tests after it may still ask about the file.
          stats();
          return (
            path === "." ||
            io.attempt(
              () => `cannot delete ${quoted(path)}`,
              () => remove(io, path),
            )
          );
        };
      case "-exec":
      case "-ok":
        return this.#exec(name === "-ok");
    }
    throw new Unsupported(`the primary ${show(name)}`);
  }

  #print(end: string): Test {
    return ({ path }, io) => {
      this.#printed += bytesOf(path) + end;
      return (this.#printed.length < 4 * KiB && !io.statOf(1)?.isCharacterDevice()) || this.flush(io).then(() => true);
    };
  }

  async flush(io: Io): Promise<void> {
    const text = this.#printed;
    this.#printed = "";
    await io.write(text);
  }

  async #run(io: Io, argv: readonly string[], withoutInput = false): Promise<boolean> {
    await this.flush(io);
    const status = await io.start(argv, { env: this.#env, withoutInput });
    if (status.kind === "signaled") await io.say(`${quoted(argv[0] ?? "")} terminated by signal ${status.signal}`);
    return status.kind === "exited" && status.code === 0;
  }

  #exec(asks: boolean): Test {
    const words = this.#words;
    const end = words.findIndex(
      (word, index) => word === ";" || (word === "+" && !asks && words[index - 1]?.includes("{}")),
    );
    if (end < 1) throw new Fatal('missing argument to -exec, which ends in ";" or in "{}" and "+"');
    const command = words.splice(0, end);
    if (words.shift() === ";") {
      return async ({ path }, io) => {
        const argv = command.map((word) => word.replaceAll("{}", () => path));
        return (!asks || (await io.confirm(`< ${argv[0]} ... ${path} > ?`))) && this.#run(io, argv, asks);
      };
    }
    if (command.pop() !== "{}" || command.some((word) => word.includes("{}")))
      throw new Fatal("only one {}, by itself, can come before +");
    const batch = new ArgumentBatch(command, this.#env);
    this.#batches.push(batch);
    return async ({ path }, io) => {
      if (batch.add(path)) return true;
      await this.#runBatch(io, batch);
      if (!batch.add(path)) await io.fail(`${quoted(path)} does not fit in the command`);
      return true;
    };
  }

  async #runBatch(io: Io, batch: ArgumentBatch): Promise<void> {
    if (batch.length > 0 && !(await this.#run(io, batch.take()))) io.failures++;
  }

  /** Runs and prints what is left. */
  async finish(io: Io): Promise<void> {
    await this.flush(io);
    for (const batch of this.#batches) await this.#runBatch(io, batch);
  }
}

/** A link is removed itself, also where the walk has followed it. */
function remove(io: Io, path: string): Promise<void> | undefined {
  const isFolder = lookUp(io, path, false)?.isDirectory();
  return persist(io, path, () => (isFolder ? rmdirSync : unlinkSync)(io.path(path)));
}
