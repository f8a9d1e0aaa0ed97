// What shell text does to the packages that a module needs. Where that is in doubt, they count as missing.

const INSTALL =
  /\b(?:npm (?:ci|i|install|clean-install|cit)|pnpm (?:i|install)|bun (?:i|install)|yarn(?: install| workspaces focus|(?= --| *$| *&&)))(?![\w:])([^\n;&|]*)/gm;
const WITHOUT_DEVELOPMENT = /--(?:omit[= ]dev|prod(?:uction)?(?![\w-]|=false)|only[= ]prod)/;
const ELSEWHERE = /(?:^| )(?:-g|--global|--prefix|--cwd|-C|--dir)\b/;
const REMOVAL =
  /\b(?:rm|rimraf) [^\n;&|]*(?<![\w*-]\/)\bnode_modules\/?(?![^\s"';&|)])|\bgit clean [^\n;&|]*-\w*[xX]|\bp?npm prune --prod/g;

/** Whether the last thing that some text does to the project's packages puts them there or takes them away. */
export function lastChangeIn(text: string): "installed" | "removed" | undefined {
  const installs = [...text.matchAll(INSTALL)].filter(([, options = ""]) => !ELSEWHERE.test(options));
  const last = [...installs, ...text.matchAll(REMOVAL)].sort((a, b) => a.index - b.index).at(-1);
  if (!last) return undefined;
  return installs.includes(last) && !WITHOUT_DEVELOPMENT.test(last[0]) ? "installed" : "removed";
}

/** Whether a command installs or removes all of a project's packages, and not just adds one. */
export function replacesPackages(command: string): boolean {
  const addsOne = [...command.matchAll(INSTALL)].some(([, options = ""]) => /(?:^| )[^\s>2-]/.test(options));
  return !addsOne && lastChangeIn(command) !== undefined;
}
