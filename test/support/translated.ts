import { readdirSync, readFileSync, rmSync, statSync, symlinkSync } from "node:fs";
import { createRequire } from "node:module";
import { join } from "node:path";

import { cmd, which } from "pipewright";
import { translate } from "pipewright/translate";
import { expect } from "vitest";
import { COVERAGE, LINUX, scratch, share } from "./fixtures.js";
import { ENGINES, INSTALLED } from "./host.js";

const FILES = { "a.txt": "one\ntwo words\nthree\n", "b c.txt": "b\n", ".dot": "", "sub/d.txt": "d\n" };
export const ARGS = ["first", "second one", "", "-x"];

/** With and without `simplify`, on each engine. */
export const FORMS = [true, false].flatMap((simplify) => ENGINES.map((engine) => ({ simplify, engine })));

/** The one to compare with. The bash that comes with macOS is too old, so it is taken from the user's PATH. */
const BASH = which("bash");

const require = createRequire(import.meta.url);

/** esbuild is quicker, but looks for a Mac's binary where Linux is passed off as one. */
export const toJavaScript = (code) =>
  LINUX
    ? require("esbuild").transformSync(code, { loader: "ts", target: "es2022" }).code
    : require("typescript").transpile(code, { target: "es2022", module: "es2022" });

// esbuild keeps a process from its first use on, which no test should be blamed for.
toJavaScript("");

/** A script as a module that any Node runs. */
export const moduleOf = async (script) => toJavaScript((await translate(script)).code);

/** What a module says when `set -e` ends it, where bash says nothing. */
const FAILURE_TABLE =
  /^\w+\.js: failed with status \d+\n(?: {2}.*\n)+|\bscript\d*\.js: failed with status \d+\n(?: {2}.*\n)+/gm;

/** The same from `main`, in an idiomatic module. It ends with the module's line. */
const REPORT_OF_MAIN = /\n(?:stage \d+ of \d+|.*\b(?:exited with code|was killed by)\b).*\n(?: {2}.*\n)*? {4}at .*\n/g;

/** A project that has the installed package, and runs each command in a fresh folder that is also its HOME. */
export function translationProject(files = {}) {
  const project = scratch({ "package.json": '{ "type": "module" }', ...files });
  symlinkSync(join(INSTALLED, "node_modules"), project.at("node_modules"));
  let count = 0;
  const outcome = async (argv, variables = {}) => {
    const folder = `${count++}/home`;
    const home = project.at(folder);
    for (const [name, text] of Object.entries(FILES)) project.write(`${folder}/${name}`, text);
    const { stdoutBytes, stderr, exitCode } = await cmd(argv)
      .cwd(home)
      .cleanEnv()
      .env({
        ...COVERAGE,
        NODE_OPTIONS: process.env.NODE_OPTIONS,
        HOME: home,
        PATH: "/usr/bin:/bin",
        LC_ALL: "C.UTF-8",
        GIVEN: "from outside",
        given: "inherited",
        ...variables,
      })
      .input("in 1\nin 2\nin 3\n")
      .timeout("50s")
      .nothrow();
    // The two word their own complaints differently.
    const plain = (text) =>
      text
        .replaceAll(home, "HOME")
        .replace(FAILURE_TABLE, "")
        .replace(REPORT_OF_MAIN, "")
        .replace(
          /(?:^(?:(?:.*\.(?:sh|js|env)|\w+: usage): .*|(?:\w+|Argument \d+) is not set\.)\n)+/gm,
          "(complaint)\n",
        );
    const names = readdirSync(home, { recursive: true }).filter((name) =>
      statSync(join(home, name), { throwIfNoEntry: false })?.isFile(),
    );
    const written = Object.fromEntries(names.map((name) => [name, plain(readFileSync(join(home, name), "latin1"))]));
    rmSync(home, { recursive: true });
    return { stdout: plain(stdoutBytes.toString("latin1")), stderr: plain(stderr), exitCode, files: written };
  };
  return { ...project, outcome };
}

/** Gives a function that runs a script under bash and as TypeScript, expects the same, and gives the translation. */
export function sideBySide(files = {}, folder = ".") {
  const project = translationProject(
    Object.fromEntries(Object.entries(files).map(([name, text]) => [`${folder}/${name}`, text])),
  );
  return async (script, { forms = share(FORMS, script), args = ARGS } = {}) => {
    const file = project.write(`${folder}/script.sh`, script);
    const expected = project.outcome([
      BASH,
      "--norc",
      ...(script.startsWith("#!/bin/sh\n") ? ["--posix"] : []),
      file,
      ...args,
    ]);
    const translations = await Promise.all(
      forms.map(({ simplify, style }) => translate(script, { file, simplify, style })),
    );
    const outcomes = translations.map(({ code, holes }, index) => {
      const module = project.write(`${folder}/script${index}.js`, toJavaScript(code));
      return holes.length > 0
        ? { holes }
        : project.outcome([process.execPath, module, ...args], { PIPEWRIGHT_ENGINE: forms[index].engine });
    });
    const [ofBash, ...ofModules] = await Promise.all([expected, ...outcomes]);
    for (const [index, outcome] of ofModules.entries())
      expect(outcome, `${forms[index].engine}:\n${translations[index].code}`).toEqual(ofBash);
    return translations[0];
  };
}

/** The rows of a table: `name ::: script`, where a line that starts with two spaces belongs to the script before it. */
export function rowsOf(url) {
  const entries = readFileSync(url, "utf8")
    .split(/\n(?! {2})/)
    .filter(Boolean);
  return entries.map((entry) => entry.replaceAll("\n  ", "\n").split(/ :::[ \n](.*)/s, 2));
}
