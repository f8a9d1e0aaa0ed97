import { lazy } from "../base/lazy.js";

const measuring = lazy<typeof import("#string-width")>(() => require("#string-width"));

/** How many columns text takes. Escape sequences take none. */
export function widthOf(text: string): number {
  return /^[ -~]*$/.test(text) ? text.length : measuring().stringWidth(text);
}

/** Plain text cut to some columns, with an ellipsis at the side where it was cut. */
export function truncate(text: string, columns: number, keeps: "start" | "end" = "start"): string {
  if (text.length <= 4 * columns && widthOf(text) <= columns) return text;
  const near = keeps === "start" ? text.slice(0, 4 * columns) : text.slice(-4 * columns);
  const characters = [...new Intl.Segmenter().segment(near)].map(({ segment }) => segment);
  let [kept, left] = ["", columns - 1];
  for (const character of keeps === "start" ? characters : characters.reverse()) {
    left -= widthOf(character);
    if (left < 0) break;
    kept = keeps === "start" ? kept + character : character + kept;
  }
  return columns < 1 ? "" : keeps === "start" ? `${kept}…` : `…${kept}`;
}
