// Whatever a script is made of, and whatever stops it where: no more work starts, and all of the clean-up finishes.
import { readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { endings, PROPERTY_TIMEOUT, ROOT, runs } from "../support/fixtures.js";
import { app, ENGINES } from "../support/host.js";
import { marked, uniqueMark } from "../support/processes.js";
import { onTerminal } from "../support/terminal.js";
import { isSignal, scripts, sourceOf } from "./stopping/generated.js";

const harness = readFileSync(new URL("stopping/harness.js", import.meta.url), "utf8");

async function run(project, script, env) {
  const source = sourceOf(script);
  for (const name of ["strike", "stopped"]) rmSync(project.at(name), { force: true });
  project.write("log", "");
  const compiler = project.run(join(ROOT, "node_modules/.bin/esbuild"), "--target=node20").input(source);
  project.write("main.js", source.includes("await using") ? await compiler.text() : source);
  const command = project.node("main.js").env(env).timeout("50s").nothrow();
  if (script.cause !== "key") return command.ownGroup();
  const terminal = onTerminal(command);
  await terminal.expect("now");
  await terminal.send("\x03");
  return terminal.wait();
}

test.each(ENGINES)("the rule holds on the %s engine", { timeout: PROPERTY_TIMEOUT }, async (engine) => {
  const project = app({ "harness.js": harness }, ["p-limit", "p-map", "p-retry"]);
  const holds = async (script) => {
    const { cause, signal, hasTrap, underMain } = script;
    const [MARK, source] = [uniqueMark(), sourceOf(script)];
    const result = await run(project, script, { PIPEWRIGHT_ENGINE: engine, CAUSE: cause, SIGNAL: signal, MARK });
    const lines = project.read("log").split("\n").slice(0, -1);
    const idsAfter = (word, some = lines) =>
      some.flatMap((line) => (line.startsWith(word) ? line.slice(word.length) : []));
    const owed = [
      ...idsAfter("enter "),
      ...idsAfter("work ").flatMap((id) => (source.includes(`"always ${id}"`) ? `always ${id}` : [])),
    ];
    const last = [...(underMain || !isSignal(cause) ? ["service"] : []), ...(hasTrap ? ["clean trap"] : [])];
    const programs = lines.filter((line) => /^(?:work|clean|service)/.test(line));
    expect(
      {
        ending: endings(result)[0],
        lateWork: idsAfter("work ", lines.slice(lines.indexOf("stop"))),
        settled: [...idsAfter("clean "), ...idsAfter("no need ")].sort(),
        last: programs.slice(programs.length - last.length),
        left: marked(MARK),
        complaint: /.*(?:left undone|Unhandled|node:internal).*/i.exec(result.output)?.[0],
      },
      `${source}\n${lines}\n${result.output}`,
    ).toEqual({
      ending: cause === "key" ? "SIGINT" : isSignal(cause) ? signal : 3,
      lateWork: [],
      settled: [...owed, ...(hasTrap ? ["trap"] : [])].sort(),
      last,
      left: [],
    });
    expect(lines).toContain("stop");
  };
  await fc.assert(fc.asyncProperty(scripts, holds), { ...runs(20), endOnFailure: true });
});
