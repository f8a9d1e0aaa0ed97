import { inspect } from "node:util";
import fc from "fast-check";
import { cmd, secret, sh } from "pipewright";
import { expect, test } from "vitest";
import { Masker } from "../../src/base/masker.js";
import { program, runs, script } from "../support/fixtures.js";
import { onTerminal } from "../support/terminal.js";
import { collectWarnings } from "../support/warnings.js";

const token = secret("hunter2");

test("the secret tag gives the program the real text, and hides only the secrets in it", async () => {
  const header = secret`Bearer ${token} for ${"me"}`;
  const result = await script('echo "$1"; echo "$1, or hunter2" >&2', secret`${header}!`);
  expect(result.stdout).toBe("Bearer hunter2 for me!\n");
  expect([result.stderr, result.stages[0].argv.at(-1)]).toEqual(["Bearer *** for me!, or ***\n", "Bearer *** for me!"]);
  expect([inspect(header), String(cmd("a", header))]).toEqual(["Bearer *** for me", "a 'Bearer '***' for me'"]);
});

test("without a secret in it, the tag hides its values, or else its text", () => {
  expect([inspect(secret`key=${"plain"}`), inspect(secret`all of it`)]).toEqual(["key=***", "***"]);
  expect(() => secret`key=${undefined}`).toThrow("value 1 is undefined");
});

test("a secret that was turned into text draws one warning, wherever it goes", () => {
  const warnings = collectWarnings();
  const count = (action) => action() && warnings.splice(0).length;
  expect(count(() => [1, 2].map(() => cmd("curl", "-H", `Bearer ${token}`)))).toBe(1);
  expect(count(() => sh`curl -d ${JSON.stringify({ token })}`)).toBe(1);
  expect(count(() => cmd("a").env({ T: String(token) }))).toBe(1);
  expect(count(() => cmd("a").input(`${token}\n`))).toBe(1);
  expect(count(() => cmd("a", secret(`Bearer ${token}`)))).toBe(1);
  cmd("a").args(["x", token].join(":"));
  expect(warnings[0].message).toMatch(/secret`Bearer \$\{token\}`\.\n {4}at .*secrets\.test\.ts:\d+/);
});

test("stars of the user's own draw none, even after a secret was printed", async () => {
  const source = `console.log(String(cmd("a", secret("x")).env({ A: secret("y") })), secret("z")); await cmd("echo", "***");`;
  expect((await program(source)).stderr).toBe("");
});

test("a secret that colour codes have split is masked on the screen too", async () => {
  const grep = 'cmd("grep", "--color=always", "nte").input(secret("hunter2")).echo({ color: true })';
  const { stdout } = await onTerminal(program(`await ${grep}`).env({ NO_COLOR: undefined })).wait();
  expect(stdout).toMatch(/^\*\*\*/);
  expect(stdout).not.toMatch(/hu|nte|r2/);
});

test("wherever colour codes and the ends of chunks fall, the secret goes and the codes stay", () => {
  const codes = fc.array(fc.constantFrom("", "", "\x1b[31m", "\x1b[m\x1b[K"), { minLength: 15, maxLength: 15 });
  const holds = (between, size) => {
    const masker = new Masker();
    masker.add(token);
    const filter = masker.filter();
    const bytes = Buffer.from([..."hun hunter2 hun"].map((each, index) => each + between[index]).join(""));
    let shown = "";
    for (let at = 0; at < bytes.length; at += size) shown += filter(bytes.subarray(at, at + size));
    shown += filter();
    // biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes begin with ESC
    const code = /\x1b\[\d*[mK]/g;
    expect([shown.replace(code, ""), shown.match(code)?.join("") ?? ""]).toEqual(["hun *** hun", between.join("")]);
  };
  fc.assert(fc.property(codes, fc.integer({ min: 1, max: 40 }), holds), runs(300));
});

test("a running stage's argv hides the secret", async () => {
  const running = cmd("true", token).start();
  expect(running.stages[0].argv).toEqual(["true", "***"]);
  await running.wait();
});

test("endless escapes after what may start a secret come through, and the secret stays hidden", async () => {
  const source = `await cmd("sh", "-c", 'printf hun; printf "\\\\033[0m%.0s" $(seq 20000); printf ter2', secret("hunter2")).echo()`;
  const { stdout, stderr } = await program(source).env({ FORCE_COLOR: "1" });
  expect((stdout + stderr).replaceAll("\x1b[0m", "").trim()).toBe("***");
});
