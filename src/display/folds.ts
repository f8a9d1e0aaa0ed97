import { asText } from "./activity.js";
import { isGitHub, isGitLab } from "./ci.js";
import { screen } from "./screen.js";

/** How a CI system's log is told to fold some lines away under a title. */
interface FoldSyntax {
  open(title: string, id: number): string;
  close(id: number): string;
}

const seconds = (): number => Math.floor(Date.now() / 1000);

const GITHUB: FoldSyntax = {
  open: (title) => `::group::${title.replaceAll("%", "%25")}\n`,
  close: () => "::endgroup::\n",
};

const GITLAB: FoldSyntax = {
  open: (title, id) =>
    `\x1b[0Ksection_start:${seconds()}:pipewright_${process.pid}_${id}[collapsed=true]\r\x1b[0K${title}\n`,
  close: (id) => `\x1b[0Ksection_end:${seconds()}:pipewright_${process.pid}_${id}\r\x1b[0K\n`,
};

/** Tells the scripts that a step runs, and the helper of the synchronous verbs, that a fold is open. */
const VARIABLE = "PIPEWRIGHT_FOLD";

const SYNTAX = isGitHub ? GITHUB : isGitLab ? GITLAB : undefined;

export const hasFolds = (): boolean => SYNTAX !== undefined && !process.env[VARIABLE];

let count = 0;
let current: { readonly holder: object; readonly ending: () => string } | undefined;

/** Whose fold is open. GitHub's do not nest, so there is one at most. */
export function foldHolder(): object | undefined {
  return current?.holder;
}

/** Says whether it was opened: there has to be a CI system, and no fold around it. Markers go to stderr, to stay out of data. */
export function openFold(holder: object, title: string): boolean {
  if (!SYNTAX || current || process.env[VARIABLE]) return false;
  const id = ++count;
  current = { holder, ending: () => SYNTAX.close(id) };
  process.env[VARIABLE] = "1";
  screen.writeMarker(SYNTAX.open(asText(title), id));
  return true;
}

export function closeFold(): void {
  if (!current) return;
  screen.writeMarker(current.ending());
  current = undefined;
  delete process.env[VARIABLE];
}
