// Runs one shape as a body, beside what will stop it.
import { writeFileSync } from "node:fs";
import { cmd, main, parallel, service, step } from "pipewright";
import { shapes as disposers } from "./disposers.js";
import { CAUSE, log, POINT, strike, untilFile } from "./points.js";
import { shapes } from "./shapes.js";

const { run } = { ...shapes, ...disposers }[process.env.SHAPE];

async function body(context) {
  context.signal.addEventListener("abort", () => writeFileSync("stopped", ""));
  if (POINT === "before") await strike();
  await run(context);
}

const failing = cmd("sh", "-c", `${untilFile("strike")}; exit 3`);
const database = service(cmd("sh", "-c", `trap 'echo service >> log; exit' TERM; echo up; ${untilFile("never")}`), {
  ready: "up",
});
const causes = {
  signal: () => database.use(body),
  sibling: () => database.use(() => parallel([failing, body], { concurrency: 2 })),
  service: () => database.use(() => service(failing).use(body)),
};
await main(() => step("Whole", causes[CAUSE]));
log("went on");
