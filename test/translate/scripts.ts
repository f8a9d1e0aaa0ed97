// Generates scripts over harmless programs. They write only under the working directory, and always end.
import fc from "fast-check";

const oneOf = fc.constantFrom;
const text = (literals, ...parts) => fc.tuple(...parts).map((values) => String.raw({ raw: literals }, ...values));
const several = (item, separator, maxLength) =>
  fc.array(item, { minLength: 1, maxLength }).map((items) => items.join(separator));
const weighted = (weight, arbitrary) => ({ weight, arbitrary });

/** The file that a script may source, from its own folder. */
export const LIBRARY = { "lib.sh": 'b=lib\nh() { echo "h $a $1"; }\n[ "$a" = x ] && return 3\nC=sourced\n' };

/** GIVEN and given come from the environment. */
const name = oneOf("a", "a", "b", "C", "GIVEN", "given");
const value = fc.oneof(
  oneOf(
    "x",
    "1",
    "true",
    "'p q'",
    '""',
    "'*.txt'",
    '"$1"',
    "$#",
    '"$?"',
    "$((n += 2))",
    "$n",
    '"${list[*]}"',
    "${#list[@]}",
  ),
  oneOf('"${list[1]-}"', '"$(s "$a")"', "$((n * 3 % 7))", '"${map[k]-}"', '"${!pointer-}"'),
  text`$${name}`,
  text`"$${name}"`,
  text`"\${${name}${oneOf(":-d", "-d", ":+y", "#?", "%%[ q]*", "/p/r", ":1:2", "^^", ":=e")}}"`,
);
const words = several(
  fc.oneof(
    weighted(3, value),
    oneOf(
      '"$@"',
      '"${list[@]}"',
      "*.txt",
      "{1,2}",
      '"${map[@]}"',
      '"${!map[@]}"',
      '"${0##*/}"',
      '"$(basename "$(dirname "$0")")"',
    ),
  ),
  " ",
  3,
);
const test = fc.oneof(
  text`[ "$${name}" ${oneOf("=", "!=")} ${oneOf("x", "1", '"$b"')} ]`,
  text`[[ ${oneOf("-n", "-z", "-f")} $${name} ]]`,
  text`[[ $${name} == ${oneOf("p*", "x", "[0-9]")} ]]`,
  oneOf("(( n > 2 ))", "(( n++ ))", '[ "$n" -lt 3 ]', "$flag", 'is "$a"', "[ $# -gt 1 ]"),
);

const FIXED = [
  ...[
    "true",
    "false",
    ":",
    "sh -c 'exit 3'",
    "printenv C",
    "printenv given",
    "shift",
    "n=$((n + 1))",
    "exit 5",
    "flag=true",
  ],
  ...[
    "list+=(z)",
    "list[3]=w",
    "map[k]=$a",
    'cat "b c.txt" "$(dirname "$0")/lib.sh" | wc -l',
    "echo \"$a\" > 'sub/e f'",
    "echo $? $a $b",
    "set -- u v",
    "rc=$?; echo $rc",
    "read -r b",
    "document",
  ],
];
/** Each of these keeps much of a script from being simplified, so they are rare. */
const RARE = [
  "unset b",
  "unset 'list[0]'",
  `eval 'a=$b'`,
  'eval "$pointer=\\$1"',
  "$command x",
  'b="$a" C=$? printenv b C',
  "trap 'echo \"trap $? $b\"' EXIT",
  "set +e",
  'echo "${PIPESTATUS[@]}"',
];

/** `extra` are the commands that make sense only in some places. */
function block(...extra) {
  return fc.letrec((tie) => ({
    simple: fc.oneof(
      weighted(6, text`${oneOf("echo .", "printf '[%s]'", "/usr/bin/printf '<%s>'")} ${words}`),
      weighted(6, text`${oneOf("", "", "", "", "", "export ")}${name}${oneOf("=", "=", "+=")}${value}`),
      weighted(4, test),
      weighted(5, oneOf(...FIXED)),
      weighted(6, oneOf(...extra)),
      weighted(1, oneOf(...RARE)),
    ),
    command: fc.oneof(
      { maxDepth: 3, depthSize: "small" },
      weighted(6, tie("simple")),
      text`${tie("plain")} ${oneOf("&&", "||")} { ${tie("command")}; }`,
      text`if ${oneOf("", "! ")}${tie("plain")}; then ${tie("list")}; ${fc.oneof(fc.constant(""), text`else ${tie("list")}; `)}fi`,
      text`for ${fc.oneof(name, oneOf("i"))} in ${words}; do ${tie("list")}; ${oneOf("", "false && break; ", "continue; ", 'echo "${i-}"; ')}done`,
      text`case "$${name}" in x) ${tie("list")};; ${oneOf("1", "p*", "*", "1|true) :;; ''")}) ${tie("list")};; esac`,
      text`( ${tie("list")} )`,
      text`{ ${tie("list")}; } ${oneOf(">> ~/out", "| tac", "2>/dev/null")}`,
      text`${name}=$( ${tie("list")} )`,
      text`${oneOf("", "cat a.txt | ")}while read -r ${fc.oneof(name, oneOf("line"))}; do ${tie("list")}; done`,
    ),
    plain: fc.oneof(
      test,
      oneOf("true", "false", "sh -c 'exit 3'", ...extra.filter((each) => !/return|local/.test(each))),
    ),
    list: several(tie("command"), "; ", 3),
  })).list;
}

// The here-document has a function of its own, since bash 5.2 misreads some that stand inside `$( )`.
export const scripts = text`${oneOf("", "", "", "set -e", "set -eo pipefail", "set -u")}
n=0; list=(one "t w o"); flag=false; pointer=b; command=${oneOf("echo", "is")}
declare -A map
s() { local text=$1; echo "s$text"; }
is() { [ "$1" = x ]; }
document() { cat <<END${oneOf("", " >&2")}
${value} $?
END
}
${oneOf("", "a=x", "a=x; b=1; C=c")}
${oneOf("", "", "", "", "trap 'echo \"bye $?\"' EXIT", "trap 'echo \"failed $?\"' ERR", '. "$(dirname "$0")/lib.sh"; h $?')}
f() { ${oneOf("", "local a=p; ", "local b=1 C=2; ", "local a=$1; ")}${block("echo f $1", "if [[ $# == 2 ]]; then return 2; fi")}; }
g() { ${oneOf("", "local a=q; ", "local b=; ")}${block("f", "f 1 2")}; }
${block("f x", "g", 'g "$@"')}
${block("f", "g y")}
${oneOf("", 'echo "$? ${a-} ${b-} ${C-} $n ${list[*]}"')}
`;
