import fc from "fast-check";
import { cmd } from "pipewright";
import { assertEquivalent } from "pipewright/testing";
import { translate } from "pipewright/translate";
import { expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { PROPERTY_TIMEOUT, runs } from "../support/fixtures.js";
import { ENGINES } from "../support/host.js";
import { sideBySide, toJavaScript, translationProject } from "../support/translated.js";
import { glueForLaws, glueScripts } from "./glue-scripts.js";

const idiomatic = (script, file?) => translate(script, { style: "idiomatic", file });

test("most generated glue comes out idiomatic, and compiles under strict", { timeout: PROPERTY_TIMEOUT }, async () => {
  const scripts = [glueScripts, glueForLaws].flatMap((each) => fc.sample(each, runs(60)));
  const modules = (await Promise.all(scripts.map((each) => idiomatic(each)))).filter(
    ({ style }) => style === "idiomatic",
  );
  expect(modules.length).toBeGreaterThan(scripts.length / 2);
  expect(complaintsAbout(modules.map(({ code }) => code)).flat()).toEqual([]);
});

test("generated glue does as in bash", { timeout: PROPERTY_TIMEOUT }, async () => {
  const agrees = sideBySide({}, "My Scripts");
  const holds = async (script, engine) => void (await agrees(script, { forms: [{ style: "idiomatic", engine }] }));
  await fc.assert(fc.asyncProperty(glueScripts, fc.constantFrom(...ENGINES), holds), runs(40));
});

test("generated glue makes bash's calls and has its status, whichever call fails", {
  timeout: PROPERTY_TIMEOUT,
}, async () => {
  const project = translationProject({ "app/a.txt": "one\ntwo words\n", "app/sub/d.txt": "d\n" });
  const holds = async (script) => {
    const { code } = await idiomatic(script, project.write("app/glue", script));
    project.write("app/glue.mjs", toJavaScript(code));
    const side = (...argv) =>
      cmd(argv, "first", "", "-x").env({ GIVEN: "from outside", TAG: "", NODE_ENV: "production" });
    await assertEquivalent(side("bash", "glue"), side(process.execPath, "glue.mjs"), {
      project: project.at("app"),
      fakes: { build() {}, scan: () => ({ stdout: "BAD\n" }) },
      noStdin: ["build", "scan"],
      allow: ["absent", "./absent", "./a.txt"],
      failures: true,
      exitCodes: true,
      allowAllFailing: true,
      timeout: "50s",
    });
  };
  await fc.assert(fc.asyncProperty(glueForLaws, holds), runs(6));
});
