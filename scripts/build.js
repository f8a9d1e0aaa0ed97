// Builds dist/: the bundles, and then the type declarations, by way of the bundle just built.
import { rmSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";

const root = fileURLToPath(new URL("..", import.meta.url));

rmSync(new URL("../dist", import.meta.url), { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: { index: "src/index.ts", testing: "src/testing/index.ts", zx: "src/zx/index.ts" },
  outdir: "dist",
  bundle: true,
  // The entry points share their classes and the list of live runs, so they must share the code.
  splitting: true,
  format: "esm",
  platform: "node",
  target: "node20",
  packages: "external",
  sourcemap: true,
  // Less text to parse at start-up. Names are kept, for stack traces.
  minifyWhitespace: true,
  minifySyntax: true,
  lineLimit: 160,
  logLevel: "warning",
});

const { cmd } = await import("../dist/index.js");
await cmd(process.execPath, "node_modules/typescript/bin/tsc", "-p", "scripts/tsconfig.types.json").cwd(root).echo();
