import { asText } from "./activity.js";
import { isLive, screen } from "./screen.js";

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

function syntax(): FoldSyntax | undefined {
  if (isLive("stdout")) return undefined;
  return process.env.GITHUB_ACTIONS === "true" ? GITHUB : process.env.GITLAB_CI === "true" ? GITLAB : undefined;
}

let count = 0;
let current: { readonly holder: object; readonly ending: () => string } | undefined;

/** Whose fold is open. GitHub's do not nest, so there is one at most. */
export function foldHolder(): object | undefined {
  return current?.holder;
}

/** Says whether there is a CI system to fold it. */
export function openFold(holder: object, title: string): boolean {
  const found = syntax();
  if (!found) return false;
  closeFold();
  const id = ++count;
  current = { holder, ending: () => found.close(id) };
  void screen.writeLines("stdout", found.open(asText(title), id));
  return true;
}

export function closeFold(): void {
  if (current) void screen.writeLines("stdout", current.ending());
  current = undefined;
}
