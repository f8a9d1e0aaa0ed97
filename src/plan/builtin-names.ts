const FILES = ["cat", "cp", "mv", "rm", "rmdir", "mkdir", "touch", "ln", "chmod", "ls"] as const;
const SMALL = ["echo", "printf", "true", "false", "test", "[", "pwd", "sleep", "seq", "dirname", "basename"] as const;
const FILTERS = ["head", "tail", "wc", "sort", "uniq", "tee", "grep", "sed", "tr", "cut", "sha256sum", "cmp"] as const;
const PATHS = ["find", "mktemp", "readlink", "realpath", "which"] as const;
const SYSTEM = ["xargs", "env", "uname", "date", "expr"] as const;
const NAMES = [...FILES, ...SMALL, ...FILTERS, ...PATHS, ...SYSTEM];

/** A command that the library can run by itself. */
export type BuiltinName = (typeof NAMES)[number];

export function hasBuiltin(name: string): boolean {
  return NAMES.includes(name as BuiltinName);
}
