// Passes Linux off as macOS, so that the library takes its branches for that. Of Apple's kernel, it has only
// the difference that is imposed below.
const fs = require("node:fs");
const Module = require("node:module");
const threads = require("node:worker_threads");

if (process.platform === "linux") {
  Object.defineProperty(process, "platform", { value: "darwin" });

  const resolve = Module._resolveFilename;
  Module._resolveFilename = (name, ...rest) =>
    resolve(name.replace(/(koffi|node-pty)-darwin-/, "$1-linux-").replace("/spawn-helper", "/pty.node"), ...rest);

  // Apple's sigaction never reports SA_RESETHAND in the old action: see bsd/kern/kern_sig.c in xnu.
  const asApple = (call) => (signal, action, old) => {
    const status = call(signal, action, old);
    if (old) old[139] &= 0x7f;
    return status;
  };
  const load = Module._load;
  Module._load = (name, ...rest) => {
    const loaded = load(name, ...rest);
    if (!/koffi-darwin-\w+$/.test(name)) return loaded;
    const bind = (library, declaration) =>
      (/\bsigaction\b/.test(declaration[0]) ? asApple : (call) => call)(library.func(...declaration));
    const open = (library) => ({ func: (...declaration) => bind(library, declaration) });
    return { ...loaded, load: (path) => open(loaded.load(path)) };
  };

  // libuv holds a watched file open there: see src/unix/kqueue.c. A whole tree costs no descriptor, so the watchers that
  // Node makes for one on Linux are left alone.
  const { watch } = fs;
  fs.watch = (path, ...rest) => {
    const watcher = watch(path, ...rest);
    if (new Error().stack.includes("recursive_watch") || fs.statSync(path).isDirectory()) return watcher;
    const fd = fs.openSync(path);
    return watcher.once("close", () => fs.closeSync(fd));
  };

  // The tests' own helpers get past this by writing //proc.
  const hidden = (path) => (typeof path === "string" ? path.replace(/^\/proc(?=\/|$)/, "/no-proc") : path);
  for (const name of ["access", "exists", "lstat", "open", "readdir", "readFile", "readlink", "stat"]) {
    const original = fs[`${name}Sync`];
    fs[`${name}Sync`] = (path, ...rest) => original(hidden(path), ...rest);
  }

  // The library reads this much of a program to learn its format. ELF then passes for Mach-O.
  const { readSync } = fs;
  fs.readSync = (fd, bytes, ...rest) => {
    const count = readSync(fd, bytes, ...rest);
    if (rest[1] === 256 && rest[2] === 0 && count === 256 && bytes.toString("latin1", 0, 4) === "\x7fELF")
      bytes.write("cffaedfe", "hex");
    return count;
  };

  // The stty of macOS names a device with -f.
  const children = require("node:child_process");
  const { spawnSync } = children;
  children.spawnSync = (file, args, ...rest) =>
    spawnSync(file, file === "/bin/stty" && args[0] === "-f" ? args.with(0, "-F") : args, ...rest);

  // The thread of the synchronous verbs runs no preload.
  threads.Worker = class extends threads.Worker {
    constructor(source, options) {
      super(options?.eval ? `require(${JSON.stringify(__filename)});${source}` : source, options);
    }
  };

  Module.syncBuiltinESMExports();
}
