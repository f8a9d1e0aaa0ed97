function words(list: string): ReadonlySet<string> {
  return new Set(list.split(" "));
}

/** Words that bash reads as syntax at the start of a command. */
export const KEYWORDS = words(
  "! [[ ]] { } case coproc do done elif else esac fi for function if in select then time until while",
);

/** Bash builtins that act on the shell itself, so that no program can do their job. */
export const BUILTINS = words(
  ". : alias bg bind break builtin caller cd command compgen complete compopt continue declare dirs disown enable " +
    "eval exec exit export fc fg getopts hash help history jobs let local logout mapfile popd pushd read readarray " +
    "readonly return set shift shopt source suspend times trap type typeset ulimit umask unalias unset wait",
);

/** A name that a shell can assign to. */
export const VARIABLE_NAME = /^[A-Za-z_]\w*$/;
