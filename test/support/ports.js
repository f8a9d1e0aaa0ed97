// A release script, a true port of it, and ports with one small mistake each.

export const SCRIPT = `set -euo pipefail
cd "$(dirname "$0")/.."
name=\${1:-app}
tmp=$(mktemp -d)
trap 'rm -rf "$tmp"' EXIT
version=$(git describe)
git fetch || true
(cd web && NODE_ENV=production npm run build)
npm pack --pack-destination "$tmp"
echo "$version" > VERSION
echo "$version" | docker login --password-stdin
npm publish --dry-run "$name"
git tag "$version"
`;

/** Each replaces a piece of the script. */
export const MISTAKES = {
  "a lost flag": [" --dry-run", ""],
  "a lost quote": ['"$name"', "$name"],
  "a swapped order": [/(npm publish.*)\n(git tag.*)/, "$2\n$1"],
  "a missing clean-up": [/trap .*/, ""],
  "a clean-up that a failure skips": [/trap '(.*)' EXIT\n([\s\S]*)/, "$2$1\n"],
  "a lost variable": ["NODE_ENV=production ", ""],
  "the wrong folder": ["cd web && ", ""],
  "a failure that now counts": [" || true", ""],
  "a failure that no longer counts": ['"$tmp"\necho', '"$tmp" || true\necho'],
  "lost input": ['echo "$version" | docker', "docker"],
};

/** A second script, with ports that do just what it does until a command fails. */
export const GUARDED = `set -eu
lock take
trap 'lock release' EXIT
if scan | grep -q BAD; then echo "unsafe"; fi
lint | tee lint.log
(set -o pipefail; dump | gzip -n > backup.gz)
version=$(describe)
export BUILD=$(counter)
fetch || fetch
migrate || { code=$?; rollback; exit "$code"; }
for host in a b; do upload "$host"; done
notify "$version" || true
`;

export const HIDDEN_MISTAKES = {
  "a pipefail that hides a finding": ["if scan | grep -q BAD;", "if (set -o pipefail; scan | grep BAD > /dev/null);"],
  "a pipefail that was added": ["lint | tee lint.log", "(set -o pipefail; lint | tee lint.log)"],
  "a pipefail that was lost": ["set -o pipefail; dump", "dump"],
  "a failed substitution that is swallowed": ["version=$(describe)", "declare version=$(describe)"],
  "a failed substitution that now counts": ["export BUILD=$(counter)", "BUILD=$(counter); export BUILD"],
  "a swallowed code": ['exit "$code"', "exit 0"],
  "a rollback that is skipped": [" rollback;", ""],
  "an unlock that a failure skips": [/trap '(.*)' EXIT\n([\s\S]*)/, "$2$1\n"],
  "a retry too many": ["fetch || fetch", "fetch || fetch || fetch"],
  "a loop that goes on": ['upload "$host";', 'upload "$host" || continue;'],
};

const printing = (stdout) => () => ({ stdout });

export const GUARDED_FAKES = {
  ...Object.fromEntries(["lock", "fetch", "migrate", "rollback", "upload", "notify"].map((name) => [name, () => {}])),
  scan: printing("BAD\n"),
  lint: printing("clean\n"),
  dump: printing("rows\n"),
  describe: printing("v1\n"),
  counter: printing("7\n"),
};

export const FAKES = { git: () => ({ stdout: "v1\n" }), npm() {}, docker() {} };
