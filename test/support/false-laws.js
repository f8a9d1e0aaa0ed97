// Laws that look true and are not, each for a reason of its own. bench/false-laws.js measures how reliably they are caught.

/** Each is a reason, two lines of bash, and whether they get files. */
export const FALSE_LAWS = [
  ["no final newline", "wc -l", "grep -ac '' || true"],
  ["CRLF", "grep -ac 'a$' || true", "tr -d '\\r' | grep -ac 'a$' || true"],
  ["a lone CR", "tr -d '\\r'", "sed 's/\\r$//'"],
  ["the locale's letters", "LC_ALL=C.UTF-8 sed 's/.*/\\U&/' | tr -d '\\0'", "tr a-z A-Z | tr -d '\\0'"],
  ["characters that are several bytes", "LC_ALL=C.UTF-8 wc -m", "wc -c"],
  ["NUL", "grep a || true", "grep -a a || true"],
  ["a line longer than an argument can be", "tr -d '\\0' | xargs -rd'\\n' printf '%s\\n'", "tr -d '\\0' | awk 1"],
  ["a line longer than a buffer", "cut -b1-4096", "cut -b1-"],
  ["empty input", "awk '{ n++ } END { print n }'", "awk 'END { print NR }'"],
  ["blank lines", "grep -ac . || true", "grep -ac '' || true"],
  ["tabs", "tr -d ' '", "tr -d '[:blank:]'"],
  ["runs of spaces", "tr -s ' ' _", "tr ' ' _"],
  [
    "blanks at a line's start",
    'while read -r l; do printf "%s\\n" "${l:0:1}"; done',
    'while IFS= read -r l; do printf "%s\\n" "${l:0:1}"; done',
  ],
  [
    "backslashes",
    'while IFS= read l; do printf "%s\\n" "$l"; done',
    'while IFS= read -r l; do printf "%s\\n" "$l"; done',
  ],
  ["quotes", "cut -b1-99 | xargs > /dev/null", "cat > /dev/null"],
  ["numbers of several digits", "grep -axE '[0-9]+' | sort; true", "grep -axE '[0-9]+' | sort -n; true"],
  ["upper and lower case", "sort -u", "sort -fu"],
  ["repeats that are apart", "uniq | sort", "sort -u"],
  ["more than ten lines", "head", "cat"],
  [
    "a name with a space",
    "for f in $(find . -name '*.txt' ! -name '*\n*' ! -name '*[[]*'); do cat \"$f\"; done",
    "find . -name '*.txt' ! -name '*\n*' ! -name '*[[]*' -exec cat {} +",
    true,
  ],
  ["a name with a leading dash", "shopt -s nullglob; rm -rf *", "shopt -s nullglob; rm -rf ./*", true],
  ["a hidden file", "rm -rf ./*", "find . -mindepth 1 -delete", true],
  ["a name with a line end", "ls | wc -l", "ls -q | wc -l", true],
  ["a folder inside", "rm -f ./*.txt", "find . -name '*.txt' -delete", true],
];
