// Only for `npm run coverage`, where Vitest has to load the source itself.
// The source loads some modules by `require("#name")`, which Node would answer from dist/, with a second copy of the
// library. So each is put in Node's cache from the source first.
import { createRequire } from "node:module";
import { PARTS } from "../../scripts/build/layout.js";

const require = createRequire(import.meta.url);

for (const [name, source] of Object.entries(PARTS)) {
  require.cache[require.resolve(`#${name}`)] = { loaded: true, exports: await import(source) };
}
