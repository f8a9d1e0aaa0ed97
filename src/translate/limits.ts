/** In characters. */
export const LARGEST_SCRIPT = 2 ** 20;

/** Levels of the syntax tree, where a block takes three. Translating recurses once for each. */
export const DEEPEST_NESTING = 200;
