import { readFileSync } from "node:fs";
import { cmd } from "pipewright";
import { assertEquivalent } from "pipewright/testing";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { ASSUMPTIONS } from "../../src/translate/idiomatic/assumptions.js";
import { complaintsAbout } from "../support/compile.js";
import { PROPERTY_TIMEOUT, share } from "../support/fixtures.js";
import { app, ENGINES } from "../support/host.js";
import { onTerminal } from "../support/terminal.js";
import { sideBySide, toJavaScript, translationProject } from "../support/translated.js";

const idiomatic = (script, file?) => translate(`set -euo pipefail\n${script}\n`, { style: "idiomatic", file });

/** Each has a script, and a piece of its module. */
const FORMS = [
  ['v=$(git describe); npm version "$v"', "const v = await sh`git describe`.text();\n  await sh`npm version ${v}`;"],
  ["if git diff --quiet; then echo clean; fi", "if (await sh`git diff --quiet`.succeeds()) {"],
  ["git fetch || true; npm ci", "await sh`git fetch`.nothrow();"],
  ['[ -f x ] || { echo "no x" >&2; exit 3; }; npm ci', 'fail("no x", { code: 3 });'],
  ['npm publish --tag "$(git describe)" --otp "$OTP"', 'sh`npm publish --tag "$(git describe)" --otp "$OTP"`'],
  ["(\ncd sub\nnpm ci\nnpm test\n)", 'await inSubshell(async () => {\n    if (!chdir("sub")) exit(1);'],
  [
    "pushd sub > /dev/null\nif [ -f d.txt ]; then npm ci; fi\npopd > /dev/null\nnpm test",
    'if (!pushDir("sub")) exit(1);',
  ],
  ['d=$(mktemp -d); trap \'rm -rf "$d"\' EXIT; npm pack "$d"', "} finally {\n    await sh`rm -rf ${d}`;"],
  ['tag() { local name=$1; git tag "$name"; }; tag a; tag b', "async function tag(name: string): Promise<void> {"],
  ['latest() { git describe; }; npm version "$(latest)"', "function latest(): Promise<string> {"],
  ["is_clean() { git diff --quiet; }; is_clean || npm ci", "function isClean(): Promise<boolean> {"],
  ['if [ "${BASH_SOURCE[0]}" = "$0" ]; then npm ci; fi', "=> {\n  await sh`npm ci`;"],
  ['cd "$1" && npm ci', "exit(1);\n  await sh`npm ci`;"],
  ['npm x "$(echo $RANDOM)"; id=$(echo $RANDOM); npm y $id', "const id = String(randomInt(32768));"],
  ["set -x; npm ci", "p.inherit().likeBash().verbose()"],
  ["npm ci; set -x; npm test; set +x; npm pack", "await sh`npm test`.verbose();\n  await sh`npm pack`;"],
  ["# Why.\nnpm ci \\\n  --silent | # no\n  cat # After.", "// Why."],
  ["npm ci \\\n  --silent |\n  cat", "await sh`npm ci \\\n    --silent |\n    cat`;"],
  ['cd "$(dirname "$0")/.."; npm ci', "  chdir(`${import.meta.dirname}/..`);"],
  ['main() { npm ci "$@"; }; main "$@"', "await sh`npm ci ${args}`;"],
  ['git ls-files | while read -r f; do echo "$f"; done', "for await (const text of sh`git ls-files`.lines("],
  ["npm start > log &", ".start().detach();"],
  ["shopt -s nullglob; rm -f *.log", 'glob("*.log", { allowEmpty: true })'],
  ['trap "rm -r $(mktemp -d)" EXIT; npm ci', "const saved = await sh`mktemp -d`.nothrow().text();"],
  ["npm start & pid=$!; npm test; kill $pid; wait", "await waitFor(...jobs);"],
  ['pack() { npm pack "$1"; }; pack a | tail -n1', 'await sh`${pack("a")} | tail -n1`;'],
  ['IFS=. read -r major minor <<< "$1"; npm x "$major" "$minor"', "const [major, minor] = splitLine("],
  ['read -r -p "Go? " answer; npm x "$answer"', 'await ask("Go? ")'],
  [
    'while getopts vo: o; do case $o in o) echo "$OPTARG";; esac; done; shift $((OPTIND - 1))',
    'of takeOptions("vo:", args)',
  ],
  ['source .env; npm publish --otp "$OTP"', 'settings = sourceSettings(".env", settings);'],
  ["set -a; . ./.env; set +a; npm publish", 'Object.assign(process.env, readSettings("./.env"));'],
  [
    'if [ -n "${DEBUG-}" ]; then set -x; fi; npm ci',
    "    sh = withDefaults((p) => p.inherit().likeBash().verbose()).sh;",
  ],
  ['npm x "$(command -v gsed || echo sed)" "${1#v}"', 'which("gsed") ?? "sed"'],
  ["trap 'echo $?' EXIT; npm ci", "process.exitCode = exitCodeOf(error);"],
  ["trap 'npm stop; exit 130' INT; npm ci", "if (context.signal.aborted) {"],
  ['export DIR=$(mktemp -d); echo "in $DIR"', "console.log(`in ${process.env.DIR}`);"],
  ['for ((i = 0; i < 3; i++)); do npm x "$i"; done', "for (let i = 0; i < 3; i++) {\n    await sh`npm x ${i}`;"],
  ["n=0; until npm ping; do n=$((n + 2)); [ $n -lt 9 ]; done", "n += 2;"],
  ['n=1; [ -z "$1" ] || n=$1; echo $((n + 1))', "toInteger(n) + 1"],
  ['here=$(cd "${0%/*}" && pwd -P); npm x "$here"', "const here = import.meta.dirname;"],
  ["done_() { echo ok; exit 0; }; npm ci || done_; npm test", "  exit(0);"],
  ['npm start & pid=$!; npm test; wait "$pid" || true', "await waitFor(pid);"],
  ['log() { printf "%-5s %s\\n" "$1" "$2"; }; log a "$1"', "process.stdout.write(format("],
  ['log() { echo -e "\\033[1m$1"; }; log "$1"', "process.stdout.write(withEscapes("],
  [
    'echo "Usage: a.sh, or $(basename "$0")"',
    "${basename(import.meta.filename)}, or ${basename(import.meta.filename)}",
  ],
  ['while IFS= read -r f; do npm x "$f"; done', "for await (const f of inputLines()) {"],
  ["RED='\\033[31m'; echo -e \"${RED}no\"", "console.log(`${RED}no`)"],
  ['here=$(cd "${0%/*}" && pwd -P) || exit 1; npm x "$here"', "const here = import.meta.dirname;\n"],
  [
    "set +e; npm start & a=$!; npm test & b=$!; wait $a; c=$?; wait $b; exit $c",
    "detach();\n  const c = await waitFor(a);",
  ],
  ["IFS=$'\\n'; if [ $# -eq 0 ] && [ -t 0 ]; then npm ci; fi", "if (args.length === 0 && isatty(0)) {"],
  ['f() { echo "a $OUTSIDE" "${OUTSIDE-}"; }; set +u', "a ${OUTSIDE}"],
  ["exec node server.js", "await sh`node server.js`.exec();"],
  ['docker run --user="$UID" app', "--user=${process.getuid?.() ?? -1}"],
  ['export MODE=fast; : "${TAG:=next}"; npm run "$TAG"', 'process.env.MODE = "fast";'],
];

/** What the generator does not write. Each has a script, and perhaps its arguments. */
const BEHAVIOURS = [
  ['while getopts :vo: o; do echo "$o ${OPTARG-}"; done; shift $((OPTIND - 1)); echo "$@"', ["-vzo", "a", "--", "-v"]],
  ['set -e; read -r -p "Go? " a; read -n 1 -r; echo "$a/$REPLY"; read b c; echo "$b|$c"; cat; read d; echo no'],
  ['set -e; . "$(dirname "$0")/my.env"; echo "$A $NOT_SET"; printenv B; printenv A'],
  ['set -a; . "$(dirname "$0")/my.env"; . ./none.env; set +a; printenv A B'],
  ["{ echo a; cat missing; echo b; } > notes"],
  ["cd docs || { echo skipping; exit 0; }; echo on"],
  ["if ! tool --version; then echo install; fi"],
  ["set -e; export V=$(sh -c 'echo v; exit 1'); cat <(env | grep ^NOPE); printenv V"],
  ['set -e; N=$3; if [ "$N" -eq 0 ]; then echo zero; fi; [ $N != a ] || echo odd; [ -n $N ]; [ "$N" -ne 0 ]'],
  ['set -e; for f in dist/*.tgz; do cat "$f"; done'],
  ['for f in a b; do [ "$f" = a ] && echo a; done'],
  ["f() { sh -c 'exit 4'; }; if f; then :; else echo $?; fi; g() { return 3; }; g || echo $?; g"],
  ["set -o pipefail; yes | head -n1; echo $?"],
  ["set -e; shift 9; echo on"],
  ['set -e; patch=$1; tag="v1.2.$((patch + 1))"; echo "$tag"', ["3.rc1"]],
  ["set -e; a=$1 b=$2 c=$3; echo $((a + 1)) $((b + 1)) $((c + 1))", ["010", " -7 ", ""]],
  ['set -e; month=$1; next=$((month + 1)); echo "$next"', ["08"]],
  [
    'a=(x "$NONE" "y z"); f() { printf "[%s]" $*; }; printf "<%s>" ${a[@]} $@; f "b c"; set -- $@; echo $#',
    ["", "d e"],
  ],
  ['set -e; mkdir -p a/b; cd a; cd b; basename "$OLDPWD"; cd "$OLDPWD"; ls'],
  ["set -e; mkdir a b; cd a; rmdir ../a; cd ..; cd b; mv ../b ../c; cd ..; ls -d c"],
  [
    'set -u; ls >> "$NONE" || echo a; ls > "$NONE/x"; echo $?; cat <<< "$NONE"; echo $?; cat <<END\n$NONE\nEND\necho on',
  ],
  ["cat > out <<END\n$(ls out)\nEND\ncat out"],
  ['if [ "${BASH_SOURCE[0]}" = "$0" ]; then echo main; fi'],
  ['set -u; if [ -f none ]; then v=1; fi; echo "$9" | cat; echo "[$(echo "$9" x)]"; echo "$v"; echo on'],
  ['given="$given too"; printenv given; TAG=${TAG:-next}; printenv TAG; X=1; printenv X; export X; printenv X'],
  ["trap 'echo bye' EXIT; exec absent"],
  ["trap 'echo bye' EXIT; exec sh -c 'exit 3'"],
  ['set -e; pushd sub; echo "$PWD"; popd; cd $3; cd sub; cd -'],
  ['while read -r a; do echo "<$a>"; head -n1 > /dev/null; done'],
  ['f() { echo no >&2; exit 1; }; v=$(f); echo "on $v" '],
  ['if [ -n "$TRACE" ]; then set -x; fi\nset -eu\necho "$HOME"'],
  ['set -e; here=$(CDPATH= cd sub && pwd); echo "$here"'],
  ["trap 'ls none; echo no' EXIT; set -e; read -r a b < a.txt; echo \"$a|$b\""],
  ["set -e; trap 'echo bye; exit' EXIT; sh -c 'exit 5'"],
  ['set -e; IFS=$\'\\n\\t\'; for f in $(ls); do echo "<$f>"; done; mapfile -t l < a.txt; echo "${!l[@]} ${l[1]}"'],
  ['f() { N=1; echo "$N"; }; f; N=2; unset N; for v in GIVEN NONE; do echo "${!v}${N:-}"; done'],
  ["ls none; cd sub && false && echo no; (cd ..; ls none; ls); f() { sh -c 'exit 4'; }; f; echo on; f"],
  ['set -e; d="$1"; mkdir "$d"; touch "$d/f"; for f in "$d"/*; do echo "$f"; done', ["[id]{a,b}\\c"]],
  ["set -e; trap pwd EXIT; pushd sub > /dev/null; ls none; popd"],
  ['set -e; f() { printf \'%s\\n\\n\' "$1"; }; echo "<$(f a)>"'],
  ["set -e; hash -r; hash ls; echo on"],
  ['x=$(< a.txt) || echo no; /bin/echo "$x" "$(< a.txt)"; y=$(< none) || echo no'],
  ['set -e; /bin/echo "$(< a.txt)"; /bin/echo "$(< none)"; echo on'],
  [
    'absent 2> /dev/null & p=$!; [ -n "$p" ] && echo has; absent 2> /dev/null & [ "$!" != "$p" ] && echo other; wait $p',
  ],
  [
    "A='\\033[1m'; B='\\t'; C='a\\\\n'; export D='\\t'; echo -e \"$A$B$C$D.\" \"$A$1\"; echo \"$B\"; printenv D; echo -e \"$A\" | cat",
  ],
  ['o=dist/; p=/; echo "$(dirname "$o/app.js") $(basename "$p") $(basename "$o") $(dirname "$3")"'],
  ['log() { echo -e "$1"; }; log "dist\\cache"; log "x\\123\\0101"; echo -e "$1\\123\\c" | cat'],
  ["printf ' \\302\\240a\\f \\n' > h; while read -r a; do echo \"[$a]\"; done < h"],
  ['sleep 0 & echo "${!:+started}"; wait'],
  ["unset HOME; cd || echo stays; ls"],
  ["f() { NODE_ENV=$1; printenv NODE_ENV; }; f b; g() { LC_ALL=$1; printenv LC_ALL; }; g C"],
  ['echo "[$length] [$size] [$pid]"; [ "$size" = "" ] && echo none'],
  [
    'on=false; [ -z "$1" ] || on=true; if $on; then /bin/echo "--on=$on"; fi; f() { n=1; n=$((n + 1)); echo $n; }; x=$(f); echo "${x/2/two}"',
  ],
  ['set -e; echo "<$(cat)>" | cat; printenv "$(head -c0; echo GIVEN)"'],
];

describe("the idiomatic style", () => {
  test.each(FORMS)("writes %s", async (script, piece) => {
    const { code, style } = await idiomatic(script, "/app/scripts/a.sh");
    expect([style, code]).toEqual(["idiomatic", expect.stringContaining(piece)]);
  });

  test("all its forms compile under strict", { timeout: PROPERTY_TIMEOUT }, async () => {
    const scripts = [...FORMS, ...BEHAVIOURS].map(([script]) => script);
    const modules = await Promise.all(scripts.map((script) => idiomatic(script)));
    expect(complaintsAbout(modules.map(({ code }) => code)).flat()).toEqual([]);
  });

  test.each(BEHAVIOURS)("does as bash in %j", async (script, args) => {
    const agrees = sideBySide({ "my.env": 'A=1\nexport B="x $A" # Why.\n' });
    const forms = [{ style: "idiomatic", engine: share(ENGINES, script)[0] }];
    expect((await agrees(script, { forms, args })).style).toBe("idiomatic");
  });

  test.each([
    "while [ ! -f ready ]; do sleep 1; done",
    "until npm ping; do :; done",
    "while true; do if [ -f a ]; then npm ci; else break; fi; done",
    "for ((i = 0; i < 3; i++)); do npm x; done",
    "while (($#)); do shift; done",
    'while [ $# -gt 0 ]; do case $1 in -a) echo "$2"; shift 2;; -b) shift; continue;; -h) exit 0;; *) break;; esac; done',
    "while [[ $# -gt 0 ]]; do case $1 in -a) shift;; -b) exit 1;; esac; shift; done",
  ])("a loop that waits or comes to an end needs no check for a stop: %s", async (script) => {
    expect(await idiomatic(script)).toMatchObject({
      style: "idiomatic",
      code: expect.not.stringContaining("checkStop"),
    });
  });

  test.each([
    "while :; do :; done",
    "while [ ! -f ready ]; do :; done",
    "is_ready() { [ -s ready ] && npm ping; }\nuntil is_ready; do continue; done",
    "while true; do [ -f a ] || continue; npm ci; break; done",
    "while true; do if [ -f a ]; then npm ci; fi; done",
    "until [ -f a ] && npm ping; do :; done",
    "for ((i = 0; i >= 0; i++)); do :; done",
    "while [ $# -gt 0 ]; do case $1 in -a) shift;; esac; done",
    "set +e; while [ $# -gt 0 ]; do shift 2; done",
    'while [ $# -gt 0 ]; do shift; set -- a "$@"; done',
    "trap 'for ((i = 0; i < 2; i++)); do echo bye; done' EXIT; while :; do :; done",
  ])("any other loop ends at a signal: %s", async (loop) => {
    const { code, style } = await idiomatic(
      `${loop.replace(/(?:while|until|for \(\(i = 0; i >)/, "echo go; $&")}\necho after`,
    );
    const project = translationProject({ "main.js": toJavaScript(code) });
    await using session = cmd(process.execPath, "main.js", "x").cwd(project.path).nothrow().open();
    await session.expect("go\n");
    process.kill(session.pids[0], "SIGTERM");
    const stdout = loop.startsWith("trap") ? "go\nbye\nbye\n" : "go\n";
    expect([style, await session.wait()]).toMatchObject(["idiomatic", { stdout, stderr: "", exitCode: 143 }]);
  });

  test.each(share([0, 1], "laws"))(
    "a script and its module make the same calls, whichever fails (%i)",
    async (half) => {
      const lines = FORMS.slice(0, 11).filter(([line], index) => index % 2 === half && !line.includes("$OTP"));
      const script = `set -euo pipefail\ncd "$(dirname "$0")/.."\n${lines.map(([line]) => line).join("\n")}\n`;
      const project = translationProject({ "app/scripts/a.sh": script, "app/sub/d.txt": "", "app/x": "" });
      const { code, style } = await translate(script, { style: "idiomatic", file: project.at("app/scripts/a.sh") });
      project.write("app/scripts/a.mjs", toJavaScript(code));
      expect(style).toBe("idiomatic");
      await assertEquivalent(cmd("bash", "scripts/a.sh"), cmd(process.execPath, "scripts/a.mjs"), {
        project: project.at("app"),
        fakes: { npm() {}, git: () => ({ stdout: "v 1\n" }) },
        failures: true,
        exitCodes: true,
        timeout: "50s",
      });
    },
  );

  test("says what a module rests on at its top, and the manual lists the same", async () => {
    const { assumptions, code } = await idiomatic('npm ci\nV=1\nnpm x "$(git describe)" | head -n1\nnpm y $V $MORE');
    expect(assumptions.map(({ name, lines }) => [name, lines])).toEqual([
      ["variables", [3]],
      ["words", [5]],
    ]);
    expect(code.split("\n").slice(1, 3)).toEqual(assumptions.map(({ text }) => `// - ${text}`));
    expect(await idiomatic("npm ci")).toMatchObject({ assumptions: [], code: expect.stringMatching(/^import/) });
    expect((await idiomatic('echo "${1:0:7}"')).assumptions).toMatchObject([{ name: "slices" }]);
    const manual = readFileSync(new URL("../../docs/translated-scripts.md", import.meta.url), "utf8");
    for (const name of Object.keys(ASSUMPTIONS)) expect(manual).toContain(`| \`${name}\``);
  });

  test.each([
    ["npm ci\n{ npm start; npm stop; } &", 3, "a job in the background"],
    ['npm ci\n. "$HOME/.nvm/nvm.sh"', 3, "source of code"],
    ['while read -r a; do\nread -r b\ndone < "$1"', 2, "a second read"],
    ['[ -z "$1" ] || set +u\nnpm x "$TAG"', 3, "nounset may be on or off"],
    ["n=$(wc -l < a)\necho $((2 * $n))", 3, "a value that may be empty"],
    ["trap 'echo bye' EXIT\n{ npm ci; npm test; } > log", 3, "beside a trap"],
    ['PORT=80\n. ./.env\nnpm x "$PORT"', 3, "may change PORT"],
    ['[ -n "$1" ] && set +e\nnpm ci', 2, "depends on a condition"],
    ['npm ci\neval "$(npm env)"', 3, "eval"],
    ["x=1\n(x=2; npm ci)\necho $x", 2, "x, which a subshell changes"],
    ['f() { local x=1; g; }\ng() { echo "$x"; }\nf; g', 2, "the local x"],
    ["files='*.js'\nls $files", 3, "wildcards in a variable"],
    ["n=1+1\necho $((n))", 3, "not a decimal number"],
    ["f() { cd a; npm ci; }\nf\nif f; then :; fi", 3, "used in several ways"],
    ["command -v pushd || npm ci", 2, "command in this place"],
    ["eval 'npm ci; [ -f a ] && npm test'\nnpm publish", 2, "may end with a false test"],
    ["x=$(< a) || echo no", 2, "$(< file) in a condition"],
    ['printf "$@"', 2, "printf in this place"],
    ["trap 'stop=true' INT", 2, "a trap after which the script goes on"],
    ["trap 'npm stop' EXIT\ntrap 'exit 5' INT", 3, "this status after a signal"],
    ['have() { command -v "$1" > /dev/null; }\nnvm() { :; }; have nvm || npm ci', 2, "command in this place"],
    ['npm ci || echo "$(date) $?"', 2, "$? in this place"],
    ['f() { echo a >> "$OUT"; echo b; }\nOUT=/dev/stdout; y=$(f)', 2, "may print before its last command"],
    ['npm x "${1:1:-1}"', 2, "length may be negative"],
    ["npm ci & p=$!\nwait\nwait $p", 4, "after wait for all"],
    ["trap 'echo $?' ERR", 2, "a trap on ERR"],
  ])("gives way to the faithful style at %j", async (script, line, reason) => {
    const { style, notes, code } = await idiomatic(script);
    expect([style, code]).toEqual(["faithful", (await translate(`set -euo pipefail\n${script}\n`)).code]);
    expect(notes).toContainEqual(expect.objectContaining({ line, reason: expect.stringContaining(reason) }));
  });

  test("needs a style that exists", async () => {
    await expect(translate("npm ci", { style: "plain" })).rejects.toThrow('"faithful" or "idiomatic"');
  });
});

test.each(["faithful", "idiomatic"])("the %s style lists the programs that it starts", async (style) => {
  const script = 'set -e\nf() { git tag | sort; }\nf; cd x; echo hi; v=$(npm -v); "$EDITOR" x';
  expect((await translate(script, { style })).programs).toEqual(["git", "npm", "sort"]);
});

test.each(["faithful", "idiomatic"])(
  "in the %s style, git leaves out a path that starts with the script's folder",
  async (style) => {
    const script = 'here=$(dirname "$0"); git ls-files -o -- . ":!$here/b" ":^$here/a.*"';
    const project = translationProject({ "app/s/a.sh": script, "app/s/b": "", "app/s/c": "" });
    const { code } = await translate(script, { style, file: project.at("app/s/a.sh") });
    project.write("app/s/a.mjs", toJavaScript(code));
    const inApp = (...argv) => cmd(argv).cwd(project.at("app")).text();
    await inApp("git", "init");
    expect([await inApp("bash", "s/a.sh"), await inApp(process.execPath, "s/a.mjs")]).toEqual(["s/c", "s/c"]);
  },
);

test("the command names assumptions and programs, suggests the style, and writes JavaScript for .mjs", async () => {
  const project = translationProject({
    "a.sh": 'set -e\nf() { echo "$1"; }\nf $(seq 1 | tac)\n',
    "old/package.json": "{}",
  });
  const run = (...args) =>
    cmd(process.execPath, "node_modules/pipewright/dist/cli.js", "translate", "a.sh", args).cwd(project.path);
  expect((await run("-o", "b.mjs")).stderr).toMatch(/not built in: tac\.\nWith --idiomatic, a\.sh would/);
  expect((await run("-o", "c.mjs", "--idiomatic")).stderr).toMatch(/^a\.sh:3: assumes \(words\): .*\(1 idiomatic\)/s);
  for (const name of ["b.mjs", "c.mjs"]) expect(await cmd(process.execPath, project.at(name)).text()).toBe("1");
  expect((await run("-o", "old/a.ts")).stderr).toContain("Name it .mts");
  expect((await run("-o", "a.cjs").nothrow()).stderr).toContain("would be CommonJS");
});

test.each(ENGINES)("on the %s engine, Ctrl-C at a question runs the trap, and the answer is hidden", async (engine) => {
  const script = `trap 'echo bye' EXIT; read -rsp "Token: " token; echo "got \${#token}"; read -p "Go? " go; npm publish`;
  const project = app({ "a.mjs": toJavaScript((await idiomatic(script)).code) });
  await using session = onTerminal(project.node("a.mjs").env({ PIPEWRIGHT_ENGINE: engine }).nothrow());
  await session.expect("Token: ");
  session.send("secret\r");
  await session.expect("Go? ");
  session.send("\x03");
  await session.expect("bye");
  const { stdout, exitCode } = await session.wait();
  expect([stdout.match(/\w+/g).join(" "), exitCode]).toEqual(["Token got 6 Go Cbye", 130]);
});

test.each([
  ["SIGTERM", 143],
  ["SIGINT", 130],
])("%s ends a wait for a job, and the trap runs next", async (signal, code) => {
  const script = `sleep 600 & p=$!; trap 'kill $p; wait $p || echo bye' EXIT; echo on; if wait $p; then echo yes; else echo no; fi`;
  const project = app({ "a.mjs": toJavaScript((await idiomatic(script)).code) });
  await using session = project.node("a.mjs").nothrow().open();
  await session.expect("on\n");
  session.kill(signal);
  const { stdout, exitCode } = await session.wait();
  expect([stdout, exitCode]).toEqual(["on\nbye\n", code]);
});

test("a trap on a signal gives its own status", async () => {
  const project = app({
    "a.mjs": toJavaScript(
      (await idiomatic("trap 'echo bye; exit 5' INT TERM; sh -c 'kill $PPID; exec sleep 600'")).code,
    ),
  });
  expect(await project.node("a.mjs").nothrow()).toMatchObject({ stdout: "bye\n", exitCode: 5 });
});

test("a module that has removed the package still reports a failure", async () => {
  const project = app({ "a.mjs": toJavaScript((await idiomatic("rm -r node_modules/pipewright/dist; ls none")).code) });
  const { stderr, exitCode } = await project.node("a.mjs").nothrow();
  expect([stderr.includes("Cannot find module"), stderr.includes("(ls) exited with code 2"), exitCode]).toEqual([
    false,
    true,
    2,
  ]);
});
