// node scripts/picture.js
// Runs a small build on a terminal, and draws its screen as docs/build.svg.
import { writeFileSync } from "node:fs";
import xterm from "@xterm/headless";
import { cmd } from "../dist/index.js";

const SIZE = { cols: 72, rows: 10 };
const [CELL, LINE, MARGIN] = [8.4, 20, 16];
const COLORS = { 1: "#ff7b72", 2: "#3fb950", 3: "#d29922", 6: "#39c5cf" };

// This repository's own checks.
const BUILD = `import { cmd, main, parallel, step } from "./dist/index.js";
const tool = (...argv) => cmd(argv).localBin();
await main(async () => {
  await step("Layers", tool("node", "scripts/layers.js"));
  await step("Check", () => parallel({
    lint: tool("biome", "lint", "src"),
    types: tool("tsc"),
    tests: { needs: ["lint"], run: tool("vitest", "run", "--reporter=verbose", "test/builder") },
    docs: { needs: ["types", "tests"], run: tool("typedoc") },
  }, { progress: true, concurrency: 3 }));
});`;

const terminal = new xterm.Terminal({ ...SIZE, allowProposedApi: true });
const lines = () => Array.from({ length: SIZE.rows }, (_, y) => terminal.buffer.active.getLine(y));

function drawLine(line, y) {
  const spans = [];
  for (let x = 0; x < SIZE.cols; x++) {
    const cell = line.getCell(x);
    const fill = cell.isDim() ? "#8b949e" : (COLORS[cell.getFgColor()] ?? "#e6edf3");
    if (cell.getChars().trim() === "") continue;
    if (spans.at(-1)?.fill !== fill) spans.push({ fill, places: [], text: "" });
    spans.at(-1).places.push((MARGIN + x * CELL).toFixed(1));
    spans.at(-1).text += cell.getChars().replace("&", "&amp;").replace("<", "&lt;");
  }
  return spans
    .map(
      ({ fill, places, text }) =>
        `<text x="${places.join(" ")}" y="${MARGIN + 14 + y * LINE}" fill="${fill}">${text}</text>`,
    )
    .join("");
}

const build = cmd(process.execPath, "--input-type=module", "-e", BUILD)
  .cwd(new URL("..", import.meta.url))
  .env({ TERM: "xterm", NO_COLOR: undefined })
  .pty(SIZE);
for await (const chunk of build.open().stdout) {
  await new Promise((resolve) => terminal.write(chunk, resolve));
  if (
    !/tests .*✓.*waiting/s.test(
      lines()
        .map((line) => line.translateToString())
        .join("\n"),
    )
  )
    continue;
  const shown = lines().slice(0, lines().findLastIndex((line) => line.translateToString().trim()) + 1);
  writeFileSync(
    new URL("../docs/build.svg", import.meta.url),
    `<svg xmlns="http://www.w3.org/2000/svg" width="${Math.ceil(SIZE.cols * CELL) + 2 * MARGIN}" height="${shown.length * LINE + 2 * MARGIN}" font-family="ui-monospace, Menlo, Consolas, monospace" font-size="14">
<title>A build with finished steps above, and a live row for each running job</title>
<rect width="100%" height="100%" rx="6" fill="#0d1117"/>
${shown.map(drawLine).join("\n")}
</svg>\n`,
  );
  // The build ends with this script.
  process.exit();
}
throw new Error("The build ended before it showed a test in its row.");
