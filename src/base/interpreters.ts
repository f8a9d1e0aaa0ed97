export const SHELLS: readonly string[] = ["sh", "bash", "dash", "zsh", "ksh"];

/** The programs that run a script which they are given. */
export const INTERPRETERS: readonly string[] = [...SHELLS, ..."node bun deno tsx python python3 perl ruby".split(" ")];
