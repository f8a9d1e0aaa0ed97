import fc from "fast-check";
import { ShellSyntaxError } from "pipewright";
import { arbArg } from "pipewright/testing";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { PROPERTY_TIMEOUT, rejection, runs } from "../support/fixtures.js";
import { app } from "../support/host.js";
import { sideBySide } from "../support/translated.js";

const SCRIPT = `#!/bin/bash
set -euo pipefail

# Packs each folder.
version=$(git describe --tags)
for dir in packages/*; do
  if [ -f "$dir/package.json" ]; then
    echo "packing $dir" # progress
    tar -c "$dir" | gzip > "$dir-$version.tgz"
  fi
done
`;

test("a plain script comes out as if written by hand", async () => {
  expect((await translate(SCRIPT)).code).toMatchInlineSnapshot(`
    "#!/usr/bin/env node
    import { captureChecked, fields, isFile, run, setOptions, sh } from "pipewright/runtime";

    setOptions({ errexit: true, nounset: true, pipefail: true });

    // Packs each folder.
    const version = await captureChecked(sh\`git describe --tags\`);
    for (const dir of fields\`packages/*\`) {
      if (isFile(\`\${dir}/package.json\`)) {
        console.log(\`packing \${dir}\`); // progress
        await run(sh\`tar -c \${dir} | gzip > \${dir}-\${version}.tgz\`);
      }
    }
    "
  `);
});

test("a BOM, CRLF and lone CRs make no difference", async () => {
  expect(await translate(SCRIPT.replaceAll("\n", "\r"))).toEqual(await translate(SCRIPT));
  expect(await translate(`\ufeff${SCRIPT.replaceAll("\n", "\r\n")}`)).toEqual(await translate(SCRIPT));
});

test("the script's text stays text", { timeout: PROPERTY_TIMEOUT }, async () => {
  const agrees = sideBySide();
  const holds = async (texts) => {
    const lines = texts.map((each) => {
      const word = `'${each.replaceAll("'", "'\\''")}'`;
      return `# ${each.replaceAll("\n", " ")}\nv=${word}; /usr/bin/printf '[%s]' ${word} ${word}"$v"; echo ".$v"${word}; cat <<'END'\n${each}\nEND`;
    });
    await agrees(lines.join("\n"));
  };
  const text = arbArg().filter((each) => !/\r\n|\r$/.test(each) && !each.includes("\x01") && !each.includes("\x7f"));
  await fc.assert(fc.asyncProperty(fc.array(text, { minLength: 12, maxLength: 12 }), holds), {
    ...runs(4),
    examples: [[["*/ `${process.exit(9)}` \\", "\u2028process.exit(9)"]]],
  });
});

test("no line is longer than 120 columns, unless one string makes it so", async () => {
  const words = Array.from({ length: 60 }, (_, index) => `"$value_${index}"`);
  const script = [
    `# ${"a comment ".repeat(30)}`,
    `program ${words.join(" ")} | other ${words.join(" ")}`,
    `list=(${words.join(" ")})`,
    `if ${words.map((word) => `[ -n ${word} ]`).join(" && ")}; then f ${words.join(" ")}; fi`,
    `case $1 in ${words.join("|")}) :;; esac`,
  ];
  const { code } = await translate(script.join("\n"));
  expect(code.split("\n").filter((line) => line.length > 120)).toEqual([]);
});

test("a syntax error has its line and column, also inside a substitution", async () => {
  expect(await rejection(translate("true\n  fi"), ShellSyntaxError)).toMatchObject({ line: 2, column: 3 });
  expect(await rejection(translate("\n\necho $(if)"), ShellSyntaxError)).toMatchObject({ line: 3 });
});

test("input past the limits is refused", async () => {
  await expect(translate("#".repeat(2 ** 20 + 1))).rejects.toThrow(/the limit is 1048576/);
  await expect(translate(`echo ${"$( ".repeat(5000)}${")".repeat(5000)}`)).rejects.toThrow(/nest/);
  await expect(translate(`${"{ ".repeat(5000)}:${"; }".repeat(5000)}`)).rejects.toThrow(/nest/);
  await expect(translate(Buffer.from("ls"))).rejects.toThrow(/expected the text of a script/);
});

describe("the command", () => {
  const inProject = (files) => {
    const project = app(files);
    return { ...project, pipewright: (...args) => project.run(project.at("node_modules/.bin/pipewright"), args) };
  };

  test("writes a module that Node runs, and overwrites nothing unasked", async () => {
    const { pipewright, node, read, write } = inProject({ "a.sh": 'echo "hi $1"' });
    write("a.ts", "mine");
    expect([(await pipewright("translate", "a.sh", "-o", "a.ts").accept(2)).stderr, read("a.ts")]).toEqual([
      expect.stringContaining("--force"),
      "mine",
    ]);
    await pipewright("translate", "a.sh", "-o", "a.ts", "--force");
    write("a.js", read("a.ts"));
    expect(await node(process.features.typescript ? "a.ts" : "a.js", "you").text()).toBe("hi you");
  });

  test("takes UTF-16 with its mark, in either order", async () => {
    const { pipewright } = inProject();
    const bytes = Buffer.from(`\ufeff${SCRIPT}`, "utf16le");
    for (const input of [bytes, Buffer.from(bytes).swap16()])
      expect((await pipewright("translate", "-").input(input)).stdout).toBe((await translate(SCRIPT)).code);
  });

  test("reads stdin, lists holes and notes with a summary, and explains itself", async () => {
    const { pipewright } = inProject();
    const { stdout, stderr } = await pipewright("translate", "-").input("coproc cat\nset -x").accept(1);
    expect(stdout).toContain("// HOLE");
    expect(stderr).toMatch(/^-:1: coproc .*\n-:2: note: .*\nTranslated 1 script: 1 hole, 1 note\. [^\n]*\n$/s);
    expect((await pipewright("translate", "-").input("fi").accept(2)).stderr).toContain("-:1:1: ");
    expect(await pipewright("--help").text()).toMatch(/^Usage: pipewright migrate.*\n +pipewright translate/);
  });
});
