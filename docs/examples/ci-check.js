// Runs every check even if some fail. Each one's output comes in one piece, which a CI system folds if the check passed.
import { cmd, main, parallel } from "pipewright";

const check = (name) => cmd("npm", "run", "--silent", name).timeout("10m").echo({ grouped: true });

await main(() =>
  parallel(
    { lint: check("lint"), typecheck: check("typecheck"), test: check("test") },
    { failFast: false, progress: true },
  ),
);
