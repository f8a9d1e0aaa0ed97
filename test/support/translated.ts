import { readdirSync, readFileSync, rmSync, statSync } from "node:fs";
import { join } from "node:path";
import { cmd } from "pipewright";
import { translate } from "pipewright/translate";
import ts from "typescript";
import { expect } from "vitest";
import { app } from "./host.js";

const FILES = { "a.txt": "one\ntwo words\nthree\n", "b c.txt": "b\n", ".dot": "", "sub/d.txt": "d\n" };
export const ARGS = ["first", "second one", "", "-x"];

/** Gives a function that runs a script under bash and as TypeScript, in a scratch folder that is also its HOME. */
export function sideBySide(files = {}) {
  const project = app(files);
  const home = project.at("home");
  const outcome = async (...argv) => {
    rmSync(home, { recursive: true, force: true });
    for (const [name, text] of Object.entries(FILES)) project.write(`home/${name}`, text);
    const variables = {
      HOME: home,
      PATH: "/usr/bin:/bin",
      LC_ALL: "C.UTF-8",
      GIVEN: "from outside",
      PIPEWRIGHT_ENGINE: process.env.PIPEWRIGHT_ENGINE,
    };
    const { stdout, stderr, exitCode } = await cmd(...argv)
      .cwd(home)
      .cleanEnv()
      .env(variables)
      .input("in 1\nin 2\nin 3\n")
      .timeout("50s")
      .nothrow();
    const names = readdirSync(home, { recursive: true }).filter((name) => statSync(join(home, name)).isFile());
    // The two word their own complaints differently.
    const plain = (text) => text.replace(/^.*script\.(?:sh|js): .*$/gm, "(complaint)");
    return {
      stdout: plain(stdout),
      stderr: plain(stderr),
      exitCode,
      files: Object.fromEntries(names.map((name) => [name, plain(readFileSync(join(home, name), "utf8"))])),
    };
  };
  return async (script, args = ARGS) => {
    const file = project.write("script.sh", script);
    const { code, holes } = await translate(script, { file });
    expect(holes).toEqual([]);
    const module = project.write(
      "script.js",
      ts.transpile(code, { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 }),
    );
    const expected = await outcome("bash", "--norc", file, args);
    expect(await outcome(process.execPath, module, args), code).toEqual(expected);
    return code;
  };
}
