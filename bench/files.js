// The folder that is copied and removed. Each timed job has an untimed step before it, and a check after.
import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { COPY, TREE } from "./contenders.js";

function makeTree(size) {
  if (existsSync(TREE)) return;
  for (let index = 0; index < size; index++) {
    const folder = `${TREE}/${Math.floor(index / 100)}`;
    mkdirSync(folder, { recursive: true });
    writeFileSync(`${folder}/${index}.txt`, "x".repeat(100 + ((index * 37) % 8000)));
  }
}

const countFiles = () =>
  existsSync(COPY) ? readdirSync(COPY, { recursive: true }).filter((name) => name.endsWith(".txt")).length : "gone";

export const AROUND = {
  copy: {
    before(size) {
      makeTree(size);
      execFileSync("rm", ["-rf", COPY]);
    },
    after: countFiles,
  },
  remove: {
    before(size) {
      makeTree(size);
      execFileSync("cp", ["-rT", TREE, COPY]);
    },
    after: countFiles,
  },
};
