/** What an idiomatic module may take for granted about its data. Each stands in the comment at the top of a module that needs it. */
export const ASSUMPTIONS = {
  variables: "No caller exports a variable that the script sets before it reads it.",
  words: "An unquoted value holds no wildcard or &, and is one word where it is joined to text or tested.",
  numbers: "A value in arithmetic is an integer, or empty. Any other ends the script.",
  slices: "Text that is cut has no emoji, or other character that JavaScript counts as two.",
  letters: "Text whose case is changed is ASCII.",
  regexes: "A regular expression that is put together from values is valid.",
  names: "A computed command name is that of a program, and not of a function or a shell builtin.",
  directories: "The path of the working directory may be given with its links resolved.",
  globs: "Files that match a pattern may come in the order of the C locale.",
  keys: "The keys of an associative array may come in the order in which they were added.",
  lines: "Each line that is read ends in LF, and has no backslash unless read had -r.",
  input: "No program inside a loop over lines reads those lines itself.",
  readers: "A program whose output is no longer read ends by itself, or may be stopped.",
  settings: "A file of settings only sets variables in upper case, and none in which the script has put a folder.",
  signals: "After a signal, the script should clean up once and then end.",
} as const;

export type AssumptionName = keyof typeof ASSUMPTIONS;
