// Scripts of the kind that the idiomatic style is for. None of them breaks an assumption, so each must do as in bash.
import fc from "fast-check";

const oneOf = fc.constantFrom;
const text = (literals, ...parts) => fc.tuple(...parts).map((values) => String.raw({ raw: literals }, ...values));

const value = fc.oneof(
  oneOf("x", '"two words"', '"$a"', '"$B"', "''"),
  oneOf('"${1:-none}"', '"$a-$B"', '"${MISSING:-$a}"'),
  oneOf('"${a%e}"', '"${a#*n}"', '"${a##*o}"', '"${a%%w*}"', '"${B%o*}"', '"${a: -2}"', '"${a^}"', '"${ages[$a]:-0}"'),
  oneOf('"$([ "$a" = one ] && echo yes || echo no)"', '"$(if [ -f d.txt ]; then echo in; fi)"', '"$count"'),
  oneOf('"$(echo "$a" | tr a-z A-Z)"', '"$(name "$B")"'),
  // What may fail, be missing, be empty or be unset.
  oneOf('"$(scan)"', '"$(noisy)"', '"$(absent)"', '"$(build one; scan)"', '"$(version)"', '"$(required "$a")"'),
  oneOf('"$NONE"', '"$3"', '"$5"', '"$maybe"', '"${maybe-unset}"', '"$GIVEN"', '"x$(noisy | cat)"'),
);
const program = fc.oneof(
  text`say ${value}`,
  text`say ${value} ${oneOf('"$@"', "*.txt", "$flags", '"${list[@]}"', "$(echo 1 2)", "\\\n --last")}`,
  text`say ${value} ${oneOf("| cat", "|\n wc -c", "> out", ">> out", ">&2", "> /dev/null 2>&1")}`,
  text`${oneOf("shout", "$sudo say", "logged say")} ${value} ${oneOf("", "| cat", ">&2")}`,
  text`B=once printenv B`,
  text`${oneOf("build", "scan", "noisy", "absent", "./a.txt", '"$NONE"', "$NONE build")} ${oneOf("", '"$a"', "$NONE", "$NONE$sudo", "none*")}`,
  text`${oneOf("scan", "noisy", "absent", "cat none")} ${oneOf("| grep -c BAD", "| cat | cat", "> out", "2> /dev/null", "> none/out", "< none")}`,
  text`${oneOf("{", "(")} ${oneOf("build", "noisy", "absent")}${oneOf(";", " &&", " ||")} ${oneOf("scan", "say end")}; CLOSE ${oneOf("> out", "| cat")}`.map(
    (group) => group.replace("CLOSE", group.startsWith("{") ? "}" : ")"),
  ),
  oneOf("cat <(scan)", "cat <(noisy)", "printenv GIVEN", "printenv NODE_ENV", "printenv LATE", "printenv TAG"),
  oneOf("ls", "sh -c 'exit 3'", "sh -c 'exit 4' | cat", "grep -q one a.txt", "grep -q none a.txt", 'cat <<< "$a"'),
);
const test = fc.oneof(
  text`[ ${value} ${oneOf("=", "!=")} ${value} ]`,
  text`[ ${oneOf("-n", "-z", "! -n")} ${value} ]`,
  text`[ ${oneOf("$NONE", '"$NONE"', '"$3"', "$count", '"$a"', "$a")} ${oneOf("-eq 0", "-ne 0", "-lt 1", "= one", "!= one")} ]`,
  text`[ ${oneOf("-n", "-z", "-f", "! -f")} ${oneOf("$NONE", "$sudo", "$GIVEN_FILE")} ]`,
  oneOf("cd none", "cd sub 2> /dev/null", "shift", "shift 2", "coded", 'command -v "$sudo" > /dev/null'),
  text`[[ $a == ${oneOf("o*", "*e", "*w*", "?ne", '"$B"')} ]]`,
  oneOf(
    "[ -f a.txt ]",
    "[ -d sub ]",
    "[ -s d.txt ]",
    "[ $# -gt 1 ]",
    "[[ $a =~ ^o.e$ ]]",
    "command -v ls > /dev/null",
    '[[ " ${list[*]} " =~ " $a " ]]',
    "([ -f d.txt ] || grep -q one a.txt)",
    "is_one",
    "tries",
    "true",
    "false",
  ),
);
const either = fc.oneof(test, program);

const { list, command } = fc.letrec((tie) => ({
  list: fc.array(tie("command"), { minLength: 1, maxLength: 3 }).map((commands) => commands.join("\n")),
  simple: fc.oneof(
    { weight: 3, arbitrary: program },
    { weight: 2, arbitrary: text`echo ${oneOf("", "-n ")}said ${value}` },
    { weight: 2, arbitrary: text`${oneOf("a", "export B")}=${value}` },
    text`list+=(${value})`,
    text`${oneOf("maybe", "NODE_ENV", "export V")}=${value}`,
    oneOf('GIVEN="$GIVEN more"', "TAG=${TAG:-next}", "LATE=1; printenv LATE || true; export LATE", "unset maybe"),
    oneOf("a=$(scan)", "a=$(noisy)", "a=$(absent)", "a=$(version)", "a=$(noisy | cat)", 'a=$(required "")'),
    oneOf(
      "exec build last",
      "exec absent",
      "exec ./absent",
      "clean",
      "clean x",
      "read -r a < <(scan)",
      "sh -c 'exit 8' & job=$!; wait $job",
    ),
    text`${oneOf("step", "note", "outer")} ${value}`,
    text`ages[one]=${value}`,
    text`${oneOf("read -r a rest", "IFS=w read -r rest a", "read -r a")} <<< ${value}`,
    oneOf(
      "((count++))",
      "((count += 2))",
      "set -- new args",
      "a=$(name one)",
      "read -r a < <(echo l1 l2)",
      "sh -c 'exit 8' & wait $!",
      "is_one",
    ),
    oneOf(
      "exit",
      "exit 0",
      "exit 5",
      'die "no $a"',
      "{ echo why >&2; exit 6; }",
      "a=$(sh -c 'exit 7')",
      "a=$(grep none a.txt || true)",
    ),
  ),
  command: fc.oneof(
    { maxDepth: 3 },
    { weight: 4, arbitrary: tie("simple") },
    text`${either} ${oneOf("&&", "||")} ${tie("simple")}`,
    text`${either} && ${either} || ${tie("simple")}`,
    text`${either} || ${oneOf("true", "exit $?", 'echo "status $?"')}`,
    text`${oneOf("", "! ")}${either}`,
    text`if ${oneOf("", "! ")}${fc.oneof(either, text`${either} && ${either}`, oneOf("a=$(grep two a.txt)"))}; then\n${tie("list")}\n${fc.oneof(oneOf(""), text`else\n${tie("list")}\n`)}fi`,
    text`for i in ${oneOf("1 2", '"$@"', "$flags", "none/*.tgz", "*.txt")}; do\n${tie("list")}\n${oneOf("break", "continue", 'echo "$i"', "")}\ndone`,
    text`case "$a" in\n${oneOf("one", "o*", "x|two*")}) ${tie("list")};;\n${oneOf("*", "x")}) ${tie("list")};;\nesac`,
    text`(cd ${oneOf("sub", "none")} && ${program})`,
    text`(\n${oneOf("cd sub", "cd none || exit 4", "export B=inner", "set -e")}\n${program}\n${oneOf("exit 0", "exit 3", "")}\n${either}\n) ${oneOf("", "|| say failed", "&& say passed")}`,
    text`cd ${oneOf("sub", "none", "$NONE")} || { echo skipping; ${oneOf("exit 0", "true")}; }`,
    text`${oneOf("scan", "noisy", "absent")} | while read -r word; do\n${either}\ndone`,
    text`while read -r word; do\nsay "$word"\n${test}\ndone ${oneOf("", "< a.txt", "< none", "< <(noisy)")}`,
    text`${oneOf("set +u", "set -u", "set +o pipefail", "set -o pipefail")}\n${tie("simple")}`,
    text`cd sub\n${either} || echo no\ncd - > /dev/null`,
    text`for ((n = 0; n < 2; n++)); do echo "$n"; ${program}; done`,
    text`(\ncd sub\nif [ -f d.txt ]; then say inside; fi\n${program}\n)`,
    text`pushd sub > /dev/null\n${either} || echo no\npopd > /dev/null`,
    text`while IFS= read -r line; do\necho "$line"\n${tie("simple")}\necho\ndone < <(echo l1; echo l2)`,
    text`set +e\n${fc.oneof(program, oneOf("[ -f d.txt ]"))}\necho "got $?"\nERREXIT`,
    text`${program} && cd sub && ${either} && say there\ncd "$HOME"`,
    text`if ${program}; then say yes; else echo "failed with $?"; fi`,
    oneOf('if [[ $a =~ ^(.)(n?) ]]; then say "${BASH_REMATCH[1]}" "${BASH_REMATCH[2]}"; fi'),
    text`if ${test}; then pushd sub > /dev/null; ${tie("simple")}; cd ..; ls; popd > /dev/null; fi`,
    text`echo a:b:c | while IFS=: read -r x y; do say "$y" "$x"; done`,
    text`say early > log & sh -c 'exit 8' &\nwait\ncat log`,
    oneOf("trap - EXIT", "trap 'echo changed' EXIT"),
  ),
}));

const scriptsOf = (body) =>
  fc
    .tuple(
      oneOf("set -e", "set +e"),
      text`ERREXIT ${oneOf("", "-u")} ${oneOf("", "-o pipefail")}
count=0
sudo=
declare -A ages=([two]=2)
a=one
export B=two
flags="-x -y"
list=(first)
name() { if [ "$1" = two ]; then echo second; else echo "other $1"; fi; }
is_one() { [ "$a" = one ]; }
tries() { sh -c 'exit 9'; say tried; [ "$B" = two ] || return 1; grep -q one a.txt; }
die() { echo "error: $1" >&2; exit 2; }
step() { local what=$1; say step "$what"; [ -n "$what" ] && say filled; }
note() { echo "note: $1"; }
shout() { echo "$1!"; }
logged() { "$@"; }
inner() { say inner "$shared"; }
outer() { local shared=$1; inner; }
version() { build first > /dev/null; scan; }
required() { [ -n "$1" ] || die "it is empty"; echo "$1"; }
coded() { if [ "$a" = one ]; then return 3; fi; build coded; }
clean() { say remove "out/$1"; }
${oneOf("", `trap 'echo "bye $B"' EXIT`, 'finish() { local code=$?; echo "ending with $code"; exit "$code"; }; trap finish EXIT')}
${body}
`,
    )
    .map(([errexit, script]) =>
      script
        .replaceAll("ERREXIT", errexit)
        .replace("LAST", errexit === "set -e" ? "" : "tries")
        .replace(/\bsay\b/g, "env printf '[%s]\\n'")
        .replace(/\bnoisy\b/g, "sh -c 'echo why >&2; echo BAD; exit 3'"),
    );

/** `build` and `scan` are missing, unless a law fakes them. `absent` always is. */
export const glueScripts = scriptsOf(text`${list}\n${list}\n${fc.oneof(either, oneOf("LAST"))}`);

/** Shorter ones that are sure to call a fake, since a law runs each several times. */
export const glueForLaws = scriptsOf(
  text`${oneOf("build start", "a=$(scan)", "scan | cat", 'say "$(scan)"')}\n${command}\n${oneOf("", "build end", "LAST")}`,
);
