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

export const FAKES = { git: () => ({ stdout: "v1\n" }), npm() {}, docker() {} };
