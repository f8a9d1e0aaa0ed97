/** All that an idiomatic module may take for granted, where bash would not. docs/translated-scripts.md lists them too. */
export const ASSUMPTIONS = {
  variables: "No caller exports the script's own variables, and none is needed unexported before its export.",
  failures: "A failure inside a pipe or $( ), or of cd, should count, and a failed $( ) needs no value.",
  readers: "Under pipefail too, a stage whose reader leaves early, as head does, should not count as failed.",
  words: "An unquoted value holds no wildcard or &, and is one word where it is joined to other text or tested.",
  unset: "A variable or an argument that may be missing here can be taken as empty.",
  numbers: "What is counted or compared as a number is a decimal integer, and no divisor is 0.",
  programs: "A program whose failure is tested is installed, and a computed name is that of a program.",
  directories: "No link leads to this folder, no program reads $PWD, and nothing reads what pushd and popd print.",
  globs: "Matches may come in the order of the C locale, and a list of them may be empty.",
  lines: "The loop's input ends with a newline, has no backslash unless read has -r, and only read takes from it.",
  status: "A test that is false in the last round of this loop should not fail the script.",
  signals: "After a signal, the script should clean up once and then end.",
} as const;

export type AssumptionName = keyof typeof ASSUMPTIONS;
