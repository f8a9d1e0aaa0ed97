/** In characters. */
export const LARGEST_SCRIPT = 2 ** 20;

/** Levels of the syntax tree, where a block takes three. Translating recurses once for each. */
export const DEEPEST_NESTING = 200;

/** The words that one pair of braces may stand for. */
export const MOST_WORDS = 2000;

/** How deep sourced files and the texts of `eval` may lie within each other. */
export const DEEPEST_INCLUSION = 16;
