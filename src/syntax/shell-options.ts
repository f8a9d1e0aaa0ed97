// The options of bash 5.2, and which of them a translated script can change.

const words = (list: string): string[] => list.split(/\s+/);

export const OPTION_LETTERS: ReadonlyMap<string, string> = new Map(
  words(`a:allexport b:notify e:errexit f:noglob h:hashall k:keyword m:monitor n:noexec p:privileged t:onecmd u:nounset
  v:verbose x:xtrace B:braceexpand C:noclobber E:errtrace H:histexpand P:physical T:functrace`).map((entry) => [
    entry.charAt(0),
    entry.slice(2),
  ]),
);

export const SET_OPTIONS: readonly string[] = [
  ...OPTION_LETTERS.values(),
  ...words("emacs history ignoreeof interactive-comments nolog pipefail posix vi"),
].sort();

const ON =
  words(`checkwinsize cmdhist complete_fullquote extquote force_fignore globasciiranges globskipdots hostcomplete
  interactive_comments patsub_replacement progcomp promptvars sourcepath`);

export const SHOPT_OPTIONS: readonly string[] = [
  ...ON,
  ...words(`autocd assoc_expand_once cdable_vars cdspell checkhash checkjobs compat31 compat32 compat40 compat41 compat42
  compat43 compat44 direxpand dirspell dotglob execfail expand_aliases extdebug extglob failglob globstar gnu_errfmt
  histappend histreedit histverify huponexit inherit_errexit lastpipe lithist localvar_inherit localvar_unset login_shell
  mailwarn no_empty_cmd_completion nocaseglob nocasematch noexpand_translation nullglob progcomp_alias restricted_shell
  shift_verbose varredir_close xpg_echo`),
].sort();

export const DEFAULT_OPTIONS: readonly string[] = [...ON, "braceexpand", "hashall", "interactive-comments"];

/** Those that would change how the script is read or run, in a way that the runtime does not follow. */
const FIXED = words(`braceexpand cdable_vars compat31 compat32 compat40 compat41 compat42 compat43 compat44 execfail
  extdebug extquote globskipdots keyword localvar_unset noexec onecmd sourcepath varredir_close`);

export function canSwitch(name: string, on: boolean): boolean {
  return !FIXED.includes(name) || DEFAULT_OPTIONS.includes(name) === on;
}

/** What the words of `set` ask for. A change without a name lists the options. */
export function parseSet(words: readonly string[]): {
  changes: [name: string | undefined, on: boolean][];
  /** Where the positional parameters start, if they are to be replaced. */
  start: number | undefined;
} {
  const changes: [string | undefined, boolean][] = [];
  for (let index = 0; index < words.length; ) {
    const word = words[index++] as string;
    if (word === "--") return { changes, start: index };
    if (word === "-")
      return { changes: [...changes, ["xtrace", false]], start: index < words.length ? index : undefined };
    if (!/^[-+]/.test(word)) return { changes, start: index - 1 };
    for (const letter of word.slice(1)) {
      const named = (): string | undefined => (/^[-+]|^$/.test(words[index] ?? "") ? undefined : words[index++]);
      changes.push([letter === "o" ? named() : (OPTION_LETTERS.get(letter) ?? `-${letter}`), word.startsWith("-")]);
    }
  }
  return { changes, start: undefined };
}

/** The name that the runtime keeps an option under. */
export const optionKey = (name: string): string => (name === "inherit_errexit" ? "inheritErrexit" : name);

/** The options that the translator asks about by name. */
export type OptionName = (typeof TRACKED_OPTIONS)[number];

export const TRACKED_OPTIONS = [
  "allexport",
  "dotglob",
  "errexit",
  "errtrace",
  "expand_aliases",
  "posix",
  "extglob",
  "failglob",
  "functrace",
  "globstar",
  "inherit_errexit",
  "lastpipe",
  "localvar_inherit",
  "nocaseglob",
  "nocasematch",
  "noclobber",
  "noglob",
  "nounset",
  "nullglob",
  "pipefail",
  "xpg_echo",
  "xtrace",
] as const;
