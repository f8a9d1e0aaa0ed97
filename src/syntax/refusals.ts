// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the advice shows template syntax

/** Why `$…` is refused, given the text after the dollar sign. */
export function dollarRefusal(after: string): string {
  if (/^\{/.test(after))
    return 'Only ${NAME} and ${NAME:-text} are expanded, with plain text. Compute the rest in TypeScript: ${process.env.NAME ?? ""}.';
  if (/^[A-Za-z_]/.test(after))
    return "That variable is a shell's own, and no shell runs. Compute it in TypeScript: ${Math.random()}.";
  if (/^(?:\(\(|\[)/.test(after)) return "Arithmetic is not expanded. Compute it in TypeScript: ${1 + 2}.";
  if (/^['"]/.test(after)) return '$\'…\' and $"…" quoting is not supported. Pass the text as a value: ${"a\\tb"}.';
  if (after.startsWith("?")) return "There is no $?. Read exitCode from the result: (await sh`…`.nothrow()).exitCode.";
  return "Special parameters are not expanded. Use ${process.argv.slice(2)} or ${process.pid}, or single quotes to pass it on.";
}

export const BACKTICKS = "Backticks are not supported. Write $(…), or put them in single quotes to pass them on.";
export const BRACES =
  'These braces are not expanded. Spread an array, as in ${["a", "b"]}, or quote the braces to pass them on.';
export const BACKGROUND = "& does not start a background job here. Use sh`…`.start(), or parallel([…]).";
export const EXPORT = "export takes NAME=value, with a literal name and no option. Use .env() for anything else.";
export const EARLIER_ASSIGNMENT =
  "A substitution does not see the NAME=value words of its own command. Write export NAME=value first.";
export const CD = "cd takes one directory, and no option or glob. Use .cwd(dir) for anything else.";
export const BACKSLASH =
  "This backslash would vanish. Put the path in single quotes, write it with /, or pass it as a value: ${path}.";
export const TILDE = "Only ~ and ~/path are expanded. Give the directory as a value, ${path}, or quote the tilde.";
export const NO_PROGRAM =
  "A command needs a program. Write export NAME=value, or keep the value in a TypeScript variable.";

const BUILTIN_FORMS: readonly (readonly [names: RegExp, form: string])[] = [
  [/^(?:pushd|popd)$/, "Use (cd dir && …), or .cwd(dir)."],
  [
    /^(?:export|unset|declare|typeset|readonly|local)$/,
    'Use .env({ NAME: "value" }), or NAME=value before the program.',
  ],
  [/^(?:exit|return|logout)$/, 'Call fail("why"), or return, in TypeScript.'],
  [
    /^(?:set|shopt)$/,
    "Stopping at the first failure is always on. For set +o pipefail use .pipefail(false), and for set -x .verbose().",
  ],
  [/^(?:read|mapfile|readarray)$/, "Use .lines() or mapLines(fn)."],
  [/^(?:command|type|hash)$/, "Use which(name)."],
  [/^(?:source|\.|eval)$/, 'Run the script as a program, cmd("bash", file), or read trusted text with parse(text).'],
  [/^(?:wait|jobs|fg|bg|disown)$/, "Use .start() and .wait(), or parallel([…])."],
  [/^trap$/, "Use .always(cleanUp)."],
  [/^exec$/, "Leave it out; for redirections use .stdout(), .stderr() or .fd()."],
];

export function builtinRefusal(name: string): string {
  const form = BUILTIN_FORMS.find(([names]) => names.test(name))?.[1];
  return `${name} is a shell builtin, and no shell runs. ${form ?? 'Do it in TypeScript, or with cmd("bash", "-c", script).'}`;
}

const KEYWORD_FORMS: readonly (readonly [names: RegExp, form: string])[] = [
  [/^(?:if|then|else|elif|fi)$/, "Write if (await sh`…`.succeeds()) { … }."],
  [/^!$/, "Write !(await sh`…`.succeeds())."],
  [/^(?:for|while|until|do|done|select|in)$/, "Loop in TypeScript: for await (const line of sh`…`.lines()) { … }."],
  [/^(?:case|esac)$/, "Use switch in TypeScript."],
  [/^(?:\[\[|\]\])$/, "Use the test program, or a condition in TypeScript."],
  [/^time$/, "Read result.durationMs, or print formatResult(result)."],
  [/^coproc$/, "Use sh`…`.open()."],
];

export function keywordRefusal(name: string): string {
  if (name === "}") return "This } closes no group. Quote it to use it as a word.";
  const form = KEYWORD_FORMS.find(([names]) => names.test(name))?.[1];
  return `${name} is a shell keyword, which is not supported. ${form ?? "Write a TypeScript function that returns a pipeline."}`;
}
