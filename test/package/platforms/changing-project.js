// A project with two jobs, and the changes that can be made to it. After any of them, its output has to be that of a full build.
import assert from "node:assert/strict";
import fs from "node:fs";
import { dirname, join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { parallel, sh, within } from "pipewright";

export const NAMES = ["src/a", "src/.hidden", "src/sub/b", "src/sub/deep/c"];
const OLD = new Date(2020, 0);

let count = 1000;

/** Every text has the same size, and every file the same time. */
function put(path, text = String(count++)) {
  fs.mkdirSync(dirname(path), { recursive: true });
  fs.writeFileSync(path, text);
  fs.utimesSync(path, OLD, OLD);
}

const remove = (path) => fs.rmSync(path, { recursive: true, force: true });

/** Each is given the function that makes a path, two names, and the project. */
export const CHANGES = {
  edit: (at, name) => put(at(name)),
  remove: (at, name) => remove(at(name)),
  rename(at, name, other) {
    put(at(name));
    fs.mkdirSync(dirname(at(other)), { recursive: true });
    fs.renameSync(at(name), at(other));
  },
  "folder made again"(at) {
    remove(at("src/sub"));
    put(at("src/sub/deep/c"));
  },
  "empty folder": (at) => (fs.existsSync(at("src/empty")) ? remove(at("src/empty")) : fs.mkdirSync(at("src/empty"))),
  config: (at) => put(at("config")),
  "edit after it was read"(at, name, _, project) {
    put(at("src/trigger"));
    project.duringRun = (read) => [read(), put(at(name))][0];
  },
  "edit that is read and taken back"(at, _, __, project) {
    put(at("src/trigger"), "same");
    project.duringRun = (read) => [put(at("src/trigger")), read(), put(at("src/trigger"), "same")][1];
    put(at("src/a"));
  },
  ...(process.platform !== "win32" && {
    mode: (at, name) => fs.existsSync(at(name)) && fs.chmodSync(at(name), fs.statSync(at(name)).mode ^ 0o100),
    link(at, name) {
      remove(at("src/link"));
      fs.symlinkSync(`../outside/${name.length % 2 ? "file" : "folder"}`, at("src/link"));
    },
    "behind a link": (at, name) => put(at(name.length % 2 ? "outside/file" : "outside/folder/inner")),
    "link to nowhere": (at) => [remove(at("src/link")), fs.symlinkSync("a/below-a-file", at("src/link"))],
  }),
};

/** No watcher could see these, and the next run has to. */
export const UNWATCHED = {
  "lost output": (at) => remove(at("dist")),
  "spoilt output": (at) => put(at("gen/all")),
  variable: () => Object.assign(process.env, { PROJECT_MODE: count++ }),
};

function listing(path) {
  if (!fs.existsSync(path)) return "nothing";
  const stats = fs.statSync(path);
  if (stats.isFile()) return `${stats.mode} ${fs.readFileSync(path)}`;
  return `[${fs.readdirSync(path).map((name) => `${name}: ${listing(join(path, name))}`)}]`;
}

export class Project {
  started = [];
  duringRun;

  constructor(cwd) {
    [this.cwd, this.at] = [cwd, (name) => join(cwd, name)];
    for (const name of [...NAMES, "config", "outside/file", "outside/folder/inner"]) put(this.at(name));
    put(this.at("package.json"), "{}");
  }

  #read = () => `${process.env.PROJECT_MODE} ${listing(this.at("src"))}`;

  #build(options) {
    const generate = () => {
      const { duringRun = (read) => read() } = this;
      [this.duringRun, this.started] = [undefined, [...this.started, "gen"]];
      put(this.at("gen/all"), duringRun(this.#read));
    };
    const pack = sh`mkdir -p dist && cat gen/all config > dist/all`.observe({
      onFinish: () => this.started.push("pack"),
    });
    const jobs = {
      gen: { inputs: ["src/**"], outputs: ["gen/**"], run: generate },
      pack: { needs: ["gen"], inputs: ["config"], outputs: ["dist/**"], run: pack },
    };
    return within({ cwd: this.cwd }, () => parallel(jobs, options));
  }

  get #outputs() {
    const read = (name) => (fs.existsSync(this.at(name)) ? fs.readFileSync(this.at(name), "utf8") : undefined);
    return { made: read("dist/all"), right: this.#read() + read("config") };
  }

  #change([kind, name, other]) {
    ({ ...CHANGES, ...UNWATCHED })[kind](this.at, name, other, this);
  }

  /** Each step is a list of changes, each of which is a kind and two names. */
  async buildAfterEach(steps) {
    for (const changes of [[], ...steps]) {
      for (const change of changes) this.#change(change);
      // What changes during one run is made good by the next.
      if (this.duringRun) await this.#build();
      await this.#build();
      const { made, right } = this.#outputs;
      assert.equal(made, right);
      this.started = [];
      await this.#build();
      assert.deepEqual(this.started, []);
    }
    const { made } = this.#outputs;
    await this.#build({ force: true });
    assert.deepEqual([this.#outputs.made, this.started], [made, ["gen", "pack"]]);
  }

  async watchThrough(steps) {
    const drive = async () => {
      for (const changes of [[], ...steps]) {
        for (const change of changes) this.#change(change);
        for (const deadline = Date.now() + 40_000; this.#outputs.made !== this.#outputs.right; await setTimeout(5))
          if (Date.now() > deadline) assert.equal(this.#outputs.made, this.#outputs.right);
      }
      throw new RangeError("That was all.");
    };
    const { errors } = await parallel([() => this.#build({ watch: true }), drive], { concurrency: 2 }).catch(
      (error) => error,
    );
    if (!(errors[0] instanceof RangeError)) throw errors[0];
  }
}
