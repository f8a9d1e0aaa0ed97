import { cmd } from "pipewright";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { analyse } from "../../src/translate/analyse/index.js";
import { emit } from "../../src/translate/emit/index.js";
import { lower } from "../../src/translate/lower/index.js";
import { print } from "../../src/translate/print/index.js";
import { PHASES, REWRITES, simplify } from "../../src/translate/simplify/index.js";
import { RUNTIME_FUNCTIONS } from "../../src/translate/tree/runtime-functions.js";
import { INSTALLED } from "../support/host.js";
import { FORMS, sideBySide, toJavaScript, translationProject } from "../support/translated.js";

/** For each rewrite: the code that shows it, a script where it must apply, and scripts where it must not. */
const CASES = {
  "named parameters": [
    "function validate(version: string)",
    'validate() { local version=$1; echo "v$version"; }; validate 1; validate 2',
    'validate() { local version=$1; echo "v$version $#"; }; validate 1',
    'validate() { local version=$1; echo "v$version"; }; validate "$@"',
    'validate() { local version=$1; echo "v$version"; }; f=validate; $f 1',
  ],
  "a parameter that may be missing": [
    /function show\(arg = ""\)/,
    'show() { echo "v${1:-none}"; }; show; show 1',
    'show() { echo "v${1-none}"; }; show; show ""',
    'set -u; show() { echo "v$1"; }; show 1; show',
    'show() { echo "v${1@Q}"; }; show; show ""',
  ],
  "what echo prints into $( )": [
    "echoText(",
    'x=$(echo $2 "$4"); echo ".$x"',
    'false; echo "$(echo a) $?"',
    'shopt -s xpg_echo; x=$(echo "a\\tb"); echo ".$x"',
    'x=$(exit 3)$(echo a) || echo "failed $x"',
  ],
  "echo -e": ['console.log("a\\tb")', 'echo -e "a\\tb"', 'echo -e "a\\tb$1"', 'n=7; echo -e "a\\tb\\033$n"'],
  booleans: [
    "let all = false",
    'all=false; [ "$1" = first ] && all=true; if [ "$all" = true ]; then echo all; fi',
    'all=false; [ "$1" = first ] && all=maybe; if [ "$all" = true ]; then echo all; fi',
  ],
  counters: [
    /let n = 0;/,
    'n=0; for x in a b; do n=$((n + 1)); done; echo "n=$n"',
    'n=0; for x in {1..70}; do n=$((n * 2 + 1)); done; echo "n=$n"',
    'n=0; n=010; echo "n=$n $((n + 1))"',
  ],
  "the number of arguments": [
    "args.length !== 0",
    'if [ "$#" != 0 ]; then echo some; fi',
    '[ "$#" != 00 ] && echo some',
  ],
  "only what a computed name can reach stays in the runtime": [
    'const other = "b"',
    'target=a; other=b; name=target; echo "${!name} $other"',
    'target=a; other=b; name=other; echo "${!name} $other"',
    'other=b; echo "${!1-} $other"',
  ],
  "a here-document to stderr": [
    "console.error(",
    "cat <<END >&2\nusage: $1\nEND",
    "cat -n <<END >&2\nusage: $1\nEND",
    "cat() { echo own; }; cat <<END >&2\nusage: $1\nEND",
  ],
  echo: ["console.log(", 'echo "x $1"', 'echo "$4"', 'echo -n "x $1"', "echo x >&-"],
  basename: [
    "basename(path)",
    'path=/a/b.txt; x=$(basename $path); echo ".$x"',
    'path="/a/b .txt"; x=$(basename $path); echo ".$x"',
    'path=$4; x=$(basename "$path" 2>/dev/null); echo ".$x"',
    'basename() { echo own; }; path=/a; x=$(basename "$path" y); echo ".$x"',
  ],
  read: [
    "token = await readLine()",
    'read -r token; echo "t=$token"',
    'if read -r token; then echo "t=$token"; fi </dev/null',
  ],
  "a loop over lines": [
    "for await (const [line] of readLines(",
    'while read -r line; do echo ".$line"; done < a.txt',
    'while read -r line; do echo ".$line"; done < a.txt; echo "[$line]"',
  ],
  "an assignment that is tested": [
    "if (lastStatus() !== 0)",
    'set -e; x=$(grep none a.txt) || echo "failed $?"; echo ".$x"',
    'set -e; x=$(set -e; false; echo on) || echo "failed $?"; echo ".$x"',
  ],
  "PIPESTATUS right after a pipe": [
    /^(?![\s\S]*succeed\(\))/,
    'x=1; false | true; if [ "${PIPESTATUS[0]}" = "$x" ]; then echo failed; fi; true | false || echo "${PIPESTATUS[*]}"',
    'false | true; x=1; echo "${PIPESTATUS[*]} $x"',
  ],
  "a list inside echo's text": [
    '`files: ${args.join(" ")}.`',
    'echo "files: $@."',
    'printf "[%s]" "files: $@."',
    'set -- n a; echo "-$@"',
  ],
  "a loop needs no status under set -e": [
    /^(?![\s\S]*let status)/,
    "set -e; f() { for x in a b; do for y in c; do /bin/echo $x; done; done; }; f; f",
    "set -e; f() { for x in a b; do /bin/false; done; }; f || echo $?",
    "set -e; f() { for x in a b; do /bin/false; done; }; x=$(f)",
  ],
  "reading ahead": [
    "ahead: true",
    'while read -r line; do echo ".$line"; done < a.txt',
    'while read -r line; do echo ".$line"; head -n1; done < a.txt',
    'while read -r line; do echo ".$line"; break; done; cat',
    'while read -r line; do echo ".$line"; : > a.txt; done < a.txt',
  ],
  "reading ahead among builtins": [
    "ahead: true",
    'cat a.txt | { while read -r line; do echo ".$line"; break; done; read -r next; echo ".$next"; }',
    'cat a.txt | { while read -r line; do echo ".$line"; break; done; cat; }',
  ],
  "one declaration for each variable": ['const x = "b"', 'x=b; echo ".$x"', 'x=b; (x=c); echo ".$x"'],
  "folded conditions": [
    /^console\.log\("same"\)/m,
    'x=$1; if [ "$x" = "$x" ]; then echo same; fi',
    'if [ "$1" = "$2" ]; then echo same; fi',
  ],
  "a switch": [
    "switch (",
    'case "$1" in a) echo A;; first|b) echo B;; *) echo C;; esac',
    'case "$1" in a) echo A;; f*t|b) echo B;; *) echo C;; esac',
    'shopt -s nocasematch; case "$1" in a) echo A;; FIRST|b) echo B;; *) echo C;; esac',
  ],
  "a loop over an array": [
    "of list)",
    'list=(a b); for x in "${list[@]}"; do echo ".$x"; done',
    'list=(a b); for x in "${list[@]}"; do list+=(c); echo ".$x"; done',
    'grow() { list+=(c); }; list=(a b); for x in "${list[@]}"; do grow; echo ".$x"; done',
  ],
  "plain patterns": ['.endsWith("st")', "[[ $1 == *st ]] && echo yes", "[[ $1 == *s? ]] && echo yes"],
  "a function that waits for nothing": [
    /^hello\(\)/m,
    "hello() { echo hi; }; hello; :",
    "hello() { /bin/echo hi; }; hello; :",
  ],
  "text of several lines": [
    "BEGIN {\n",
    "awk 'BEGIN {\n  print \"one long enough line\"\n}'",
    "awk 'BEGIN { print 1 }'",
  ],
};

describe.each(Object.entries(CASES))("%s", (_, [sign, applies, ...others]) => {
  const codeOf = async (script) => (await sideBySide()(`${script}\n`, { forms: FORMS.slice(0, 1) })).code;
  test(`applies to: ${applies}`, async () => expect(await codeOf(applies)).toMatch(sign));
  test.each(others)("does not apply to: %s", async (script) => expect(await codeOf(script)).not.toMatch(sign));
});

const codeWith = (script, rewrites) => {
  const facts = analyse(lower(script, {}));
  const { module } = emit(facts);
  simplify(module, facts, rewrites);
  return print(module).code;
};

const SAMPLES = [
  ...Object.values(CASES).map(([, script]) => script),
  'x=a; /bin/echo $x "$@"; while ((n++ < 3)); do :; done',
  'set -e; if [ -n "$1" ]; then exit 1; else echo b; fi; /bin/echo "$(echo a)"',
];

describe.each(Object.entries(PHASES))("in the phase %s", (_, rewrites) => {
  test.each([...new Set(rewrites)].map((each) => [each.name, each]))("%s fires", (_, rewrite) => {
    const others = REWRITES.filter((each) => each !== rewrite);
    expect(SAMPLES.some((script) => codeWith(script, others) !== codeWith(script, REWRITES))).toBe(true);
  });
});

test("the compiler's table has just the exports of the runtime", async () => {
  const names = await cmd(process.execPath, "-p", 'Object.keys(require("pipewright/runtime")).join()')
    .cwd(INSTALLED)
    .text();
  expect(Object.keys(RUNTIME_FUNCTIONS).sort()).toEqual(names.split(",").sort());
});

test.each([
  ["set -x", 'f() { echo in; }; f; set -x; /bin/true; set +x; echo "after"', /^f\(\);.*console\.log\("after"\)/ms],
  [
    "$LINENO in an ERR trap",
    "trap 'echo at $LINENO' ERR\nx=1\necho a\nif [ -f x ]; then :; fi\nfalse | cat | false",
    /^if \(isFile.*^atLine\(5\);/ms,
  ],
  ["eval", 'eval "$(echo export x=1 y=2)"; x=b; printenv x y; echo "<$x>"', /const x = "b"/],
  [
    "source in a function",
    'echo export x=1 > f; load() { . ./f; }; load; x=b; printenv x; echo "<$x>"',
    /const x = "b"/,
  ],
])("%s changes only the lines that need it", async (_, script, sign) => {
  const quiet = `exec 2> /dev/null\n`;
  await sideBySide()(`${quiet}${script}\n`);
  const { code } = await translate(script);
  expect(code).toMatch(sign);
  expect(code).not.toMatch(/atLine\([123]\)|atLine\(\d, /);
});

test.each([...new Set(REWRITES)].map((rewrite) => [rewrite.name, rewrite]))(
  "%s can be left out",
  async (_, leftOut) => {
    const script = [
      "named parameters",
      "a loop over an array",
      "booleans",
      "counters",
      "basename",
      "read",
      "a loop over lines",
      "a switch",
    ]
      .map((name) => CASES[name][1])
      .join("\n");
    const facts = analyse(lower(script, {}));
    const { module } = emit(facts);
    simplify(
      module,
      facts,
      REWRITES.filter((each) => each !== leftOut),
    );
    const { at, outcome } = translationProject({ "a.sh": script, "a.js": toJavaScript(print(module).code) });
    expect(await outcome([process.execPath, at("a.js"), "first"])).toEqual(
      await outcome(["bash", at("a.sh"), "first"]),
    );
  },
);
