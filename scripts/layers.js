// The layers of src/, and the check that imports keep to them. Biome refuses cycles, those among types too.
// dependency-cruiser does this job, but needs a newer Node than the project supports.
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, posix } from "node:path";
import { fileURLToPath } from "node:url";
import ts from "typescript";
import { at, manifest } from "./build/layout.js";

const CORE = ["base", "result", "plan", "engine", "io", "display", "patterns"];

/** What all stages of the translator share, and what the later ones know of the analysis. */
const COMPILER = ["base", "plan", "syntax", "translate/ir", "translate/findings.js", "translate/limits.js"];
const FACTS = ["translate/analyse"];

/** What each folder may use beside itself. A folder includes those inside it, unless they are listed too. */
const MAY_USE = {
  base: [],
  result: ["base"],
  plan: ["base", "result"],
  "engine/ffi": ["base", "engine/permissions.js", "engine/parent/real-process.js", "koffi"],
  engine: ["base", "result", "node:child_process"],
  syntax: ["base", "plan"],
  patterns: ["base", "engine/platform"],
  io: ["base", "plan", "engine"],
  display: ["base", "engine", "io"],
  builtins: CORE,
  "run/state": [...CORE, "run/clean-up"],
  "run/clean-up": [...CORE, "run/state"],
  "run/check": [...CORE, "run/state", "run/spawn/builtin.ts", "run/late/index.ts"],
  "run/late": [...CORE, "run/state", "run/check", "run/wire"],
  "run/wire": [...CORE, "run/state", "run/check"],
  "run/supervise": [...CORE, "run/state", "run/wire", "run/report.js"],
  "run/spawn": [...CORE, "builtins", "run/state", "run/check", "run/wire", "run/supervise", "run/report.js"],
  run: CORE,
  session: [...CORE, "run"],
  sync: [...CORE, "run"],
  builder: [...CORE, "sync", "syntax", "run", "session", "scripting/bodies/exec.ts"],
  scripting: [...CORE, "run", "builder", "session/expect-error.js", "syntax/source.js"],
  testing: [
    ...CORE,
    "run",
    "builder",
    "scripting/which.js",
    "scripting/script-error.js",
    "scripting/bodies/body.js",
    "fast-check",
  ],
  runtime: [...CORE, "builtins", "syntax", "run", "builder", "scripting", "translate/reader.ts"],
  "translate/lower": [...COMPILER, "unbash"],
  "translate/analyse": COMPILER,
  "translate/emit": [...COMPILER, ...FACTS, "translate/tree", "translate/idioms"],
  "translate/idioms": [...COMPILER, ...FACTS, "translate/tree"],
  "translate/simplify": [...COMPILER, ...FACTS, "translate/tree", "translate/idioms"],
  "translate/idiomatic": [
    ...COMPILER,
    ...FACTS,
    "translate/tree",
    "translate/idioms",
    "translate/simplify",
    "translate/print/quoting.js",
  ],
  "translate/print": [...COMPILER, "translate/tree"],
  translate: COMPILER,
  cli: ["base", "plan", "syntax", "translate", "migrate/index.ts"],
  migrate: ["base", "plan", "syntax", "run/check", "builder", "scripting", "testing", "translate", "unbash"],
  zx: ["base", "result", "session", "builder", "zx", "node:child_process"],
};

/** Modules that only the folders which list them may use. */
const RESERVED = ["koffi", "node:child_process", "fast-check", "zx", "unbash"];

const isIn = (path, folder) => path === folder || path.startsWith(`${folder}/`);

/** What only some files may do to the process: those files, and how such code begins. */
const RESERVED_ACTS = [
  ["binds a C function. Declare it in engine/ffi", /^engine\/ffi\//, /^[\w.()]+\.func\(/],
  [
    "listens for a signal or the exit, or ends the process. Join the owner in engine/owner instead",
    /^engine\/owner\//,
    /^(?:process|realProcess\(\))\.(?:exit\(|reallyExit|abort\(|(?:on|once|off|emit|(?:add|prepend|remove)\w*Listeners?)\((?!"(?:uncaughtException|beforeExit|warning)"))/,
  ],
  [
    "sends a signal. Use engine/processes/signals.ts",
    /^engine\/(?:owner\/|processes\/signals)/,
    /^(?:process|realProcess\(\))\.kill\b/,
  ],
  [
    "replaces a part of Node. Do that in engine/parent/replacements.ts",
    // The helper thread has a `process` of its own.
    /^engine\/parent\/replacements|^sync\/helper\.ts/,
    /^(?:(?:process|console)(?:\.(?!exitCode)\w+|\[[^\]]+\])|(?!this\.)[\w.]+\.(?:write|setRawMode)) = |^Object\.(?:assign|defineProperty)\((?:process|console)[,.]/,
  ],
];

/** Goes by the syntax tree, so that the text of a program for another process does not count. */
function actsOf(file, text) {
  const found = new Set();
  const root = ts.createSourceFile(file, text, ts.ScriptTarget.Latest);
  const visit = (node) => {
    if (ts.isCallExpression(node) || ts.isBinaryExpression(node)) {
      const code = text
        .slice(node.getStart(root), node.end)
        .slice(0, 200)
        .replace(/\s*\n\s*/g, "");
      for (const [problem, allowed, act] of RESERVED_ACTS)
        if (act.test(code) && !allowed.test(file)) found.add(problem);
    }
    ts.forEachChild(node, visit);
  };
  visit(root);
  return found;
}

function problemsOf(file, text) {
  const layer = Object.keys(MAY_USE).find((folder) => isIn(file, folder));
  if (!layer) return file === "index.ts" ? [] : ["is in no layer. Add its folder to scripts/layers.js"];
  const used = ts.preProcessFile(text, true, true).importedFiles.flatMap(({ fileName: name }) => {
    if (name.startsWith("#")) return posix.relative("src", manifest.imports[name].source ?? "src/sync");
    if (name.startsWith(".")) return posix.join(posix.dirname(file), name);
    return RESERVED.includes(name) ? name : [];
  });
  const allowed = [layer, ...MAY_USE[layer]];
  const asksPlatform = !isIn(layer, "engine") && /\bprocess\.platform\b|\bplatform\(\)/.test(text);
  return [
    ...used.filter((path) => !allowed.some((folder) => isIn(path, folder))).map((path) => `may not use ${path}`),
    ...actsOf(file, text),
    ...(asksPlatform ? ["asks which platform this is. Add what differs to engine/platform/platform.ts"] : []),
  ];
}

/** The tests of the packed package, and what all tests share. Every other folder of test/ is named as one of src/. */
const OTHER_TESTS = ["package", "support"];
for (const name of readdirSync(at("test")).filter(
  (each) => !OTHER_TESTS.includes(each) && !existsSync(at("src", each)),
)) {
  console.error(`test/${name} is named after no folder of src.`);
  process.exitCode = 1;
}

const source = process.argv[2] ?? fileURLToPath(new URL("../src", import.meta.url));
for (const name of readdirSync(source, { recursive: true }).filter((each) => each.endsWith(".ts"))) {
  const file = name.replaceAll("\\", "/");
  for (const problem of problemsOf(file, readFileSync(join(source, name), "utf8"))) {
    console.error(`src/${file} ${problem}.`);
    process.exitCode = 1;
  }
}
