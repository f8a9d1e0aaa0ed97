// An owner moves a translated module to the rest of pipewright a line at a time.
import { describe, expect, test } from "vitest";
import { app, ENGINES } from "../support/host.js";

const IMPORTS = `import { cmd } from "pipewright";
import { capture, cd, env, exit, isFile, lengthOf, maps, matches, pwd, redirect, run, sh, subshell, vars } from "pipewright/runtime";\n`;

describe.each(ENGINES)("on the %s engine", (engine) => {
  const outcome = (code) =>
    app({ "main.js": IMPORTS + code, "sub/file": "" })
      .node("main.js")
      .env({ PIPEWRIGHT_ENGINE: engine })
      .nothrow();

  test.each([
    [
      "maps gives a variable as a Map, which a subshell copies",
      `maps.m.set("0", "a"); await subshell(() => void maps.m.set("0", "b")); console.log(vars.m, maps.m.size);`,
      "a 1\n",
    ],
    [
      "env is seen by cmd, sh and process.env",
      'env.T = "1"; console.log(await cmd("printenv", "T").text(), await sh`printenv T`.text(), process.env.T);',
      "1 1 1\n",
    ],
    [
      "process.env is seen by the script",
      'env.A; process.env.T = "2"; console.log(env.T); await run(sh`printenv T`);',
      "2\n2\n",
    ],
    [
      "process.env can be asked and defined",
      'env.A; Object.defineProperty(process.env, "T", { value: "4" }); console.log("T" in process.env, "U" in process.env, env.T);',
      "true false 4\n",
    ],
    [
      "a subshell's variables end with it",
      'await subshell(() => { process.env.T = "3"; }); console.log(process.env.T);',
      "undefined\n",
    ],
    ["process.chdir moves the script", 'env.A; process.chdir("sub"); await run(sh`ls`);', "file\n"],
    [
      "cmd starts in the subshell's directory",
      'await subshell(async () => { await cd("sub"); console.log(await cmd("ls").text()); });',
      "file\n",
    ],
    [
      "console.log and inherit are captured",
      'console.log(`<${await capture(async () => { console.log("a"); await cmd("echo", "b").inherit(); })}>`);',
      "<a\nb>\n",
    ],
    [
      "console.log is redirected",
      'await redirect({ stdout: "out" }, () => console.log("a")); await run(sh`sed s/a/b/ out`);',
      "b\n",
    ],
    [
      "a pure helper replaces nothing",
      `const parts = () => [process.env, console.log, process.stdout.write, process.chdir, String(process.eventNames())], before = parts();
      console.log(isFile("sub/file"), matches("ab", "a*"), lengthOf("ab"), parts().every((part, index) => part === before[index]));`,
      "true true 2 true\n",
    ],
    [
      "a shared environment can be cloned, replaced and deleted from",
      `env.T = "1"; env.U = "2"; delete process.env.U; const gone = env.U; process.env = { ...process.env, V: "3" };
      const { T, U, V } = structuredClone(process.env); console.log(T, U, V, gone + env.V);`,
      "1 undefined 3 3\n",
    ],
    [
      "console.group indents",
      'env.A; console.group("a"); console.log("b"); console.groupEnd(); console.log("c");',
      "a\n  b\nc\n",
    ],
    ["run follows bash in a sequence", "console.log(await run(sh`false; true`));", "0\n"],
  ])("%s", async (_, code, stdout) => {
    expect(await outcome(code)).toMatchObject({ stdout, stderr: "", exitCode: 0 });
  });

  test("exit cannot be caught", async () => {
    expect(await outcome('try { exit(3); } catch {} console.log("on"); await run(sh`echo on`);')).toMatchObject({
      stdout: "",
      exitCode: 3,
    });
  });

  test("a fault in the owner's code is shown with its stack", async () => {
    const { stderr, exitCode } = await outcome("await pwd(); null.name;");
    expect([stderr, exitCode]).toEqual([expect.stringMatching(/TypeError[^\n]*\n +at .*main\.js:3/), 1]);
  });
});
