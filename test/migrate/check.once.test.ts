import { existsSync, readdirSync } from "node:fs";
import { cmd, which } from "pipewright";
import { expect, test } from "vitest";
import { LINUX, scratch } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";
import { BASH, lineOn, repository } from "./repository.js";

const CAN_CONFINE =
  LINUX && which("bwrap") !== undefined && cmd("bwrap", "--ro-bind", "/", "/", "--unshare-all", "true").succeedsSync();

/** A PATH in which bubblewrap does not work. */
const withoutBubblewrap = () => ({ PATH: `${scratch({ bwrap: "#!/bin/sh\nexit 1\n" }).path}:${process.env.PATH}` });

/** Has a module that an earlier run wrote, and that has been edited since. */
const edited = (name, code) => `// Translated from ${name}.\nimport { sh } from "pipewright";\n${code}\n`;

test("each script agrees, differs, is not exercised or is not tried", { timeout: 180_000 }, async () => {
  const { migrate, changes } = await repository({
    "same.sh": `${BASH}cd "$(git rev-parse --show-toplevel)"\n./tools/pack\n`,
    "tools/pack": "#!/usr/bin/env python3\nraise SystemExit(9)\n",
    "computed.sh": `${BASH}tool=$(echo git)\n"$tool" push\n`,
    "other.sh": `${BASH}npm test\nnpm publish\n`,
    "other.mjs": edited("other.sh", "await sh`npm test`.inherit().nothrow();\nawait sh`npm publish`.inherit();"),
    "usage.sh": `${BASH}[ "$1" = v1 ] || { echo "Usage: $0 tag"; exit 2; }\ngit tag "$1"\n`,
    "needs.sh": `${BASH}git tag "\${1:?}" "\${TAG:?}"\n`,
    "inside.sh": `${BASH}git diff ":!$(dirname "$0")/a" "--file=$(dirname "$0")/a"\n`,
    "random.sh": `${BASH}git tag "$RANDOM$RANDOM$RANDOM"\n`,
    "absolute.sh": `${BASH}/usr/bin/env true\n/opt/deploy now\n`,
  });
  const result = await migrate("--check");
  expect(
    ["same", "computed", "other", "usage", "needs", "inside", "random", "absolute"].map((name) => lineOn(result, name)),
  ).toEqual([
    "same.sh agrees in 2 calls",
    "computed.sh agrees in 1 call",
    "other.sh differs with call 1 failing (npm test), the script calls nothing more, and the module calls npm publish",
    "usage.sh not exercised it ends with 2: Usage: usage.sh tag",
    "needs.sh agrees in 1 call, with made-up arguments",
    "inside.sh differs the module's own path is absolute, which may change the meaning of :!~/a",
    expect.stringContaining("random.sh not exercised no two of its runs are alike"),
    "absolute.sh not tried absolute.sh:4 runs a program by its absolute path: /opt/deploy now",
  ]);
  expect(result.stderr).toContain("[8/8]");
  expect([result.exitCode, await changes()]).toEqual([1, []]);
});

test("no script runs the project's own code, gets the user's variables, or removes a file outside its copy", async () => {
  const outside = scratch({ keep: "" });
  const { migrate } = await repository({
    "a.sh": `${BASH}env node publish.js\n[ -z "$NPM_TOKEN" ]\n`,
    "publish.js": `import("node:fs").then((fs) => fs.writeFileSync(${JSON.stringify(outside.at("ran"))}, ""));`,
    "b.sh": `${BASH}rm ${outside.at("keep")}\n`,
  });
  const result = await migrate("--check").env({ ...withoutBubblewrap(), NPM_TOKEN: "secret" });
  expect([lineOn(result, "a.sh"), readdirSync(outside.path)]).toEqual(["a.sh agrees in 1 call", ["keep"]]);
  expect(lineOn(result, "b.sh")).toMatch(/not exercised .* is outside the scratch folder/);
  expect(result.stderr).toContain("cannot be confined");
});

test.runIf(CAN_CONFINE)("under bubblewrap, not even a redirection gets out", async () => {
  const outside = scratch();
  const { migrate } = await repository({ "a.sh": `${BASH}echo x > ${outside.at("written")}\n` });
  const result = await migrate("--check");
  expect([lineOn(result, "a.sh"), readdirSync(outside.path)]).toEqual([expect.stringContaining("Read-only"), []]);
  expect(result.stderr).not.toContain("cannot be confined");
});

test("without it, a person at a terminal is asked first", async () => {
  const outside = scratch();
  const { migrate } = await repository({ "a.sh": `${BASH}echo x > ${outside.at("written")}\n` });
  await using session = onTerminal(migrate("--check").env(withoutBubblewrap()));
  await session.expect("all the same?");
  session.send("\r");
  expect([(await session.wait()).exitCode, existsSync(outside.at("written"))]).toEqual([2, false]);
});

test.each([{}, "unconfined"])("Ctrl-C leaves nothing behind (%j)", async (kind) => {
  const temporary = scratch();
  const { migrate, changes } = await repository({ "a.sh": `${BASH}make\n`, "b.sh": `${BASH}while :; do :; done\n` });
  const variables = { TMPDIR: temporary.path, ...(kind === "unconfined" && withoutBubblewrap()) };
  await using session = onTerminal(migrate("--write").env(variables));
  if (kind === "unconfined" || !CAN_CONFINE) {
    await session.expect("all the same?");
    session.send("y\r");
  }
  await session.expect(/[✓✔] a\.sh/);
  session.send("\x03");
  expect([(await session.wait()).exitCode, readdirSync(temporary.path), await changes()]).toEqual([130, [], []]);
});
