// Each contender's way of doing each job. A job gives a value that the harness checks.
// Programs are named by path where a library would otherwise put a builtin of its own in their place.
import { LAST_RELEASE, RELEASE_FOLDER } from "./last-release.js";

const [ECHO, CAT] = ["/bin/echo", "/bin/cat"];
const ZERO = "/dev/zero";
/** A folder of many files that the harness has made, and where its copy goes. */
export const [TREE, COPY] = ["tree", "copy"].map((name) => `${process.env.BENCH_FOLDER}/${name}`);

async function countLines(lines) {
  let [count, last] = [0, ""];
  for await (const line of lines) {
    count++;
    last = line;
  }
  return `${count} ${last}`;
}

const summaryOf = (lines) => `${lines.length} ${lines.at(-1)}`;

async function* passOn(chunks) {
  for await (const chunk of chunks) yield chunk;
}

async function pipewright(root = "..") {
  const { cmd, mapChunks, mapLines, parallel, pipeline } = await import(`${root}/dist/index.js`);
  const small = () => cmd(ECHO, "hello").pipe(CAT).pipe("wc", "-c");
  function* smalls(count) {
    for (let index = 0; index < count; index++) yield small();
  }
  return {
    one: () => cmd(ECHO, "hello").text(),
    oneSync: () => cmd(ECHO, "hello").textSync(),
    small: () => small().text(),
    smallSync: () => small().textSync(),
    copy: () =>
      cmd("cp", "-r", TREE, COPY)
        .builtins("prefer")
        .then(() => ""),
    remove: () =>
      cmd("rm", "-rf", COPY)
        .builtins("prefer")
        .then(() => ""),
    map: (count) =>
      cmd("seq", count)
        .pipe(mapLines((line) => `> ${line}`))
        .pipe("wc", "-l")
        .text(),
    generator: (bytes) => cmd("head", "-c", bytes, ZERO).pipe(passOn).pipe("wc", "-c").text(),
    chunks: (bytes) =>
      cmd("head", "-c", bytes, ZERO)
        .pipe(mapChunks((chunk) => chunk))
        .pipe("wc", "-c")
        .text(),
    long: (stages) => pipeline(cmd(ECHO, "hello"), ...Array(stages - 2).fill(cmd(CAT)), cmd("wc", "-c")).text(),
    bulk: (bytes) => cmd("head", "-c", bytes, ZERO).pipe(CAT).pipe(CAT).pipe("wc", "-c").text(),
    lines: (count) => countLines(cmd("seq", count).lines()),
    lineArray: async (count) => summaryOf(await cmd("seq", count).lines().toArray()),
    capture: async (bytes) => (await cmd("head", "-c", bytes, ZERO).bytes()).length,
    async graph(count) {
      const needsOf = (n) => (n === 0 ? [] : [`job ${n - 1}`, `job ${n >> 1}`]);
      const jobs = Array.from({ length: count }, (_, n) => [`job ${n}`, { needs: needsOf(n), run: () => n }]);
      return Object.keys(await parallel(Object.fromEntries(jobs))).length;
    },
    many: async (count) =>
      (await parallel(smalls(count), { concurrency: 8 })).filter(({ stdout }) => stdout === "6\n").length,
  };
}

/** For the contenders that are programs. They are started in the cheapest way there is, which is ours. */
async function programs() {
  const { cmd } = await import("../dist/index.js");
  const throughCat = (bytes) => cmd("bash", "-c", `head -c ${bytes} ${ZERO} | ${CAT} | wc -c`).text();
  return {
    bulk: (bytes) => cmd("bash", "-c", `head -c ${bytes} ${ZERO} | ${CAT} | ${CAT} | wc -c`).text(),
    map: (count) => cmd("bash", "-c", `seq ${count} | awk '{ print "> " $0 }' | wc -l`).text(),
    copy: () => cmd("cp", "-r", TREE, COPY).text(),
    remove: () => cmd("rm", "-rf", COPY).text(),
    generator: throughCat,
    chunks: throughCat,
    async many(count) {
      const xargs = cmd("xargs", "-n1", "-P8", "sh", "-c", `${ECHO} hello | ${CAT} | wc -c`);
      return (await xargs.input("x\n".repeat(count)).text()).split("\n").filter((line) => line === "6").length;
    },
  };
}

export const contenders = {
  pipewright,
  portable() {
    process.env.PIPEWRIGHT_ENGINE = "portable";
    return pipewright();
  },
  async "with libraries"() {
    // execa does not load on Node 20.
    const names = ["zx", "dax", ...(process.versions.node.startsWith("20.") ? [] : ["execa"])];
    await Promise.all(names.map((name) => import(name)));
    return pipewright();
  },
  "with a large heap"() {
    globalThis.liveObjects = Array.from({ length: 1e6 }, (_, id) => ({ id, name: `item ${id}` }));
    return contenders["with libraries"]();
  },
  async builtins() {
    const { cmd } = await import("../dist/index.js");
    return { small: () => cmd("echo", "hello").pipe("cat").pipe("wc", "-c").builtins("prefer").text() };
  },
  async shelljs() {
    const { default: shell } = await import("shelljs");
    return { copy: () => shell.cp("-r", TREE, COPY).stdout, remove: () => shell.rm("-rf", COPY).stdout };
  },
  coreutils: programs,
  bash: programs,
  xargs: programs,
  "Buffer.fill": () => ({ capture: (bytes) => Buffer.allocUnsafeSlow(bytes).fill(1).length }),
  async spawnSync() {
    const { spawnSync } = await import("node:child_process");
    const one = () => spawnSync(ECHO, ["hello"]).stdout;
    return { one, oneSync: one, smallSync: () => spawnSync("sh", ["-c", `${ECHO} hello | ${CAT} | wc -c`]).stdout };
  },
  async zx() {
    const { $ } = await import("zx");
    return {
      small: () => $`${ECHO} hello`.pipe($`${CAT}`).pipe($`wc -c`).text(),
      lines: (count) => countLines($`seq ${count}`),
    };
  },
  async "zx, one bash line"() {
    const { $ } = await import("zx");
    return { small: () => $`${ECHO} hello | ${CAT} | wc -c`.text() };
  },
  async execa() {
    const { execa } = await import("execa");
    return {
      small: async () => (await execa(ECHO, ["hello"]).pipe(CAT).pipe("wc", ["-c"])).stdout,
      lines: (count) => countLines(execa("seq", [count], { buffer: false })),
      capture: async (bytes) =>
        (await execa("head", ["-c", bytes, ZERO], { encoding: "buffer", maxBuffer: bytes })).stdout.length,
    };
  },
  async dax() {
    const { $ } = await import("dax");
    return {
      small: () => $`${ECHO} hello | ${CAT} | wc -c`.text(),
      copy: () => $`cp -r ${TREE} ${COPY}`.text(),
      remove: () => $`rm -rf ${COPY}`.text(),
      lines: async (count) => summaryOf(await $`seq ${count}`.lines()),
      lineArray: async (count) => summaryOf(await $`seq ${count}`.lines()),
    };
  },
  async "dax, with builtins"() {
    const { $ } = await import("dax");
    return { small: () => $`echo hello | cat | wc -c`.text() };
  },
  async tinyexec() {
    const { x } = await import("tinyexec");
    return {
      one: async () => (await x(ECHO, ["hello"])).stdout,
      small: async () => (await x(ECHO, ["hello"]).pipe(CAT).pipe("wc", ["-c"])).stdout,
      lines: (count) => countLines(x("seq", [String(count)])),
    };
  },
  async bun() {
    const { $ } = await import("bun");
    return { small: () => $`${ECHO} hello | ${CAT} | wc -c`.text() };
  },
  "bun, with pipewright": pipewright,
  [LAST_RELEASE]: () => pipewright(RELEASE_FOLDER),
  async "bun, with builtins"() {
    const { $ } = await import("bun");
    return { small: () => $`echo hello | cat | wc -c`.text() };
  },
};
