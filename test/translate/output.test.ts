import { existsSync } from "node:fs";
import fc from "fast-check";
import { ShellSyntaxError } from "pipewright";
import { arbArg } from "pipewright/testing";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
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

test("a BOM and CRLF make no difference", async () => {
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

describe("holes", () => {
  test.each([
    ['eval "$(tool env)"', /eval runs text/],
    ['source "$HOME/.profile"', /known only at run time/],
    ["source /etc/os-release", /belongs to the machine/],
    ["export -f build", /Only another bash/],
    ["select x in a; do :; done", /select has no translation/],
    ["declare -n ref=x", /name reference/],
    ['echo "${!n}" "list[@]"', /whole array/],
    ["export a=1 b=$a/x", /value from before this export/],
    ["declare a=1 b=$((a + 1))", /value from before this declare/],
    ["echo $(( 1 $op 2 ))", /put together at run time/],
    ["echo ${{ github.sha }}", /CI system/],
    ["cat < /dev/tcp/localhost/1", /only inside bash/],
  ])("%s is listed with its line and advice, and marked in the code", async (text, reason) => {
    const { code, holes } = await translate(`true\n${text}\n`, { file: "/project/script.sh" });
    expect(holes).toEqual([{ line: 2, text, reason: expect.stringMatching(reason) }]);
    expect(code).toContain(`// HOLE, line 2: ${holes[0].reason}\n//   ${text}\n`);
  });

  test("a module with a hole compiles, and refuses to start", async () => {
    const { code } = await translate('touch ran\neval "$x"');
    const project = app({ "main.js": code });
    expect((await project.node("main.js").accept(2)).stderr).toContain("line 2: eval runs text");
    expect([existsSync(project.at("ran")), complaintsAbout([code])]).toEqual([false, [[]]]);
  });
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

  test("reads stdin, lists holes, and explains itself", async () => {
    const { pipewright } = inProject();
    const { stdout, stderr } = await pipewright("translate", "-").input('eval "$x"').accept(1);
    expect([stdout.includes("// HOLE"), stderr]).toEqual([true, expect.stringMatching(/^-:1: eval runs text/)]);
    expect((await pipewright("translate", "-").input("fi").accept(2)).stderr).toContain("-:1:1: ");
    expect(await pipewright("--help").text()).toMatch(/^Usage: pipewright translate/);
  });
});
