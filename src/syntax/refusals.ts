// biome-ignore-all lint/suspicious/noTemplateCurlyInString: the advice shows template syntax

/** Why `$…` is refused, given the text after the dollar sign. */
export function dollarRefusal(after: string): string {
  const name = /^\{?([A-Za-z_]\w{0,60})/.exec(after)?.[1];
  if (name) {
    const form = name === "HOME" ? "${homedir()}" : name === "PWD" ? "${process.cwd()}" : `\${process.env.${name}}`;
    return `Variables are not expanded. Write ${form}, or put the dollar sign in single quotes to pass it on.`;
  }
  if (/^(?:\(\(|\[)/.test(after)) return "Arithmetic is not expanded. Compute it in TypeScript: ${1 + 2}.";
  if (after.startsWith("(")) return SUBSTITUTION;
  if (/^['"]/.test(after)) return '$\'…\' and $"…" quoting is not supported. Pass the text as a value: ${"a\\tb"}.';
  if (after.startsWith("?")) return "There is no $?. Read exitCode from the result: (await sh`…`.nothrow()).exitCode.";
  return "Special parameters are not expanded. Use ${process.argv.slice(2)} or ${process.pid}, or single quotes to pass it on.";
}

export const SUBSTITUTION = "Command substitution is not supported. Write ${await sh`…`.text()}.";
export const BRACES =
  'Braces are not expanded. Spread an array, as in ${["a", "b"]}, or quote the braces to pass them on.';
export const BACKGROUND = "& does not start a background job here. Use sh`…`.start(), or parallel([…]).";
export const HEREDOC = "Here-documents are not supported. Use .input(text), or <<< ${text}.";
export const CD = "cd takes one directory, and no option, glob or variable. Use .cwd(dir) for anything else.";
export const BACKSLASH =
  "This backslash would vanish. Put the path in single quotes, write it with /, or pass it as a value: ${path}.";
export const TILDE = "Only ~ and ~/path are expanded. Give the directory as a value, ${path}, or quote the tilde.";
export const NO_PROGRAM =
  "A command needs a program. Keep values in TypeScript variables, or use .env({ NAME: value }).";

const BUILTIN_FORMS: readonly (readonly [names: RegExp, form: string])[] = [
  [/^(?:pushd|popd)$/, "Use (cd dir && …), or .cwd(dir)."],
  [/^(?:export|unset|declare|typeset|readonly|local)$/, "Use .env({ NAME: value }), or NAME=value before the program."],
  [/^(?:exit|return|logout)$/, "Throw, or set process.exitCode, in TypeScript."],
  [/^(?:set|shopt)$/, "pipefail and stopping at the first failure are always on; for set -x use .verbose()."],
  [/^(?:read|mapfile|readarray)$/, "Use .lines() or mapLines(fn)."],
  [/^(?:command|type|hash)$/, "Use which(name)."],
  [/^(?:source|\.|eval)$/, 'Run the script as a program, cmd("bash", file), or read trusted text with parse(text).'],
  [/^(?:wait|jobs|fg|bg|disown)$/, "Use .start() and .wait(), or parallel([…])."],
  [/^trap$/, "Use .always(cleanUp)."],
  [/^exec$/, "Leave it out; for redirections use .stdout(), .stderr() or .fd()."],
  [/^:$/, "Use true."],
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
