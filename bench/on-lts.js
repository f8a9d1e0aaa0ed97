// node bench/on-lts.js <script> [argument…]: runs a benchmark on the newest LTS, which today's peers need.
import { cmd } from "../dist/index.js";
import { installNewestLts } from "../scripts/node-versions.js";

process.exitCode = (
  await cmd(await installNewestLts(), process.argv.slice(2))
    .inherit()
    .nothrow()
).exitCode;
