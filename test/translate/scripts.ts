// Generates scripts over harmless programs. They write only under the working directory, and always end.
import fc from "fast-check";

const oneOf = fc.constantFrom;
const text = (literals, ...parts) => fc.tuple(...parts).map((values) => String.raw({ raw: literals }, ...values));
const several = (item, separator, maxLength) =>
  fc.array(item, { minLength: 1, maxLength }).map((items) => items.join(separator));

const name = oneOf("a", "b", "C", "GIVEN");
const value = fc.oneof(
  oneOf("x", "1", "'p q'", '""', "'*.txt'", '"$1"', "$#", '"$?"', "$((n += 2))", "$n", '"${list[*]}"', "${#list[@]}"),
  text`$${name}`,
  text`"$${name}"`,
  text`"\${${name}${oneOf(":-d", "-d", ":+y", "#?", "%%[ q]*", "/p/r", ":1:2", "^^")}}"`,
);
const words = several(fc.oneof(value, oneOf('"$@"', '"${list[@]}"', "*.txt", "{1,2}")), " ", 3);
const test = fc.oneof(
  text`[ "$${name}" ${oneOf("=", "!=")} ${oneOf("x", "1", '"$b"')} ]`,
  text`[[ ${oneOf("-n", "-z", "-f")} $${name} ]]`,
  text`[[ $${name} == ${oneOf("p*", "x", "[0-9]")} ]]`,
  oneOf("(( n > 2 ))", "(( n++ ))"),
);

/** `extra` are the commands that make sense only in some places. */
function block(...extra) {
  return fc.letrec((tie) => ({
    simple: fc.oneof(
      { weight: 3, arbitrary: text`${oneOf("echo .", "printf '[%s]'", "/usr/bin/printf '<%s>'")} ${words}` },
      { weight: 3, arbitrary: text`${oneOf("", "", "", "export ")}${name}${oneOf("=", "=", "+=")}${value}` },
      { weight: 2, arbitrary: test },
      {
        weight: 2,
        arbitrary: oneOf(
          "true",
          "false",
          ":",
          "sh -c 'exit 3'",
          "printenv C",
          "shift",
          "list+=(z)",
          "n=$((n + 1))",
          "unset b",
          "echo $? $a $b",
          "exit 5",
        ),
      },
      { weight: 3, arbitrary: oneOf(...extra) },
    ),
    command: fc.oneof(
      { maxDepth: 3, depthSize: "small" },
      { weight: 5, arbitrary: tie("simple") },
      text`${tie("plain")} ${oneOf("&&", "||")} { ${tie("command")}; }`,
      text`if ${oneOf("", "! ")}${tie("plain")}; then ${tie("list")}; ${fc.oneof(fc.constant(""), text`else ${tie("list")}; `)}fi`,
      text`for ${name} in ${words}; do ${tie("list")}; ${oneOf("", "false && break; ", "continue; ")}done`,
      text`case "$${name}" in x) ${tie("list")};; ${oneOf("1", "p*", "*")}) ${tie("list")};; esac`,
      text`( ${tie("list")} )`,
      text`{ ${tie("list")}; } ${oneOf(">> ~/out", "| tac", "2>/dev/null")}`,
      text`${name}=$( ${tie("list")} )`,
      text`${oneOf("", "cat a.txt | ")}while read -r ${name}; do ${tie("list")}; done`,
    ),
    plain: fc.oneof(
      test,
      oneOf("true", "false", "sh -c 'exit 3'", ...extra.filter((each) => !/return|local/.test(each))),
    ),
    list: several(tie("command"), "; ", 3),
  })).list;
}

const options = oneOf("", "", "set -e", "set -eo pipefail", "set -u");

export const scripts = text`${options}
n=0; list=(one "t w o")
${oneOf("", "a=x", "a=x; b=1; C=c")}
f() { ${oneOf("", "local a=p; ", "local b=1 C=2; ")}${block("echo f $1", "if [[ $# == 2 ]]; then return 2; fi")}; }
g() { ${oneOf("", "local a=q; ", "local b=; ")}${block("f", "f 1 2")}; }
${block("f x", "g", 'g "$@"')}
${block("f", "g y")}
${oneOf("", 'echo "$? ${a-} ${b-} ${C-} $n ${list[*]}"')}
`;
