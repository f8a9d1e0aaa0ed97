/** All that an idiomatic module may take for granted, where bash would not. docs/translated-scripts.md lists them too. */
export const ASSUMPTIONS = {
  variables: "No caller exports the script's own variables, and none is needed unexported before its export.",
  failures: "A failure of cd, or inside a pipe, a group of programs or $( ), should count and needs no value.",
  readers: "A stage whose reader leaves early, as head does, ends too, and has not failed even under pipefail.",
  words: "An unquoted value holds no wildcard or &. It, or a list, is one word where it is joined to text or tested.",
  unset: "A variable or an argument that may be missing here can be taken as empty.",
  numbers: "What is counted or compared as a number is a decimal integer, and no divisor is 0.",
  slices: "The text that is cut has no emoji, or other character that JavaScript counts as two.",
  programs: "A program whose failure is tested or ignored is installed, and a computed name is that of a program.",
  directories: "The folder is there and behind no link. No program reads $PWD, or what pushd and popd print.",
  globs: "Matches may come in the order of the C locale, and a list of them may be empty.",
  keys: "The keys of an associative array may come in the order in which they were added.",
  lines: "Each line ends in LF alone, and has no backslash unless read has -r. A loop's input is only for read.",
  status: "A failure in the last round of this loop, which does not end it, should not fail the script.",
  codes: "It matters only whether this function fails, and not with which code.",
  settings: "The file is there, and only sets variables in upper case. Programs may see all such variables.",
  signals: "After a signal, the script should clean up once and then end.",
} as const;

export type AssumptionName = keyof typeof ASSUMPTIONS;
