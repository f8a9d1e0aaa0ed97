// biome-ignore-all lint/suspicious/noTemplateCurlyInString: these are shell texts
import { existsSync } from "node:fs";
import fc from "fast-check";
import { cmd, outputOf, parse, ShellSyntaxError, secret, sh, ssh } from "pipewright";
import { dryRun, withFakes } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import {
  bash,
  endings,
  failure,
  localSshClient,
  PROPERTY_TIMEOUT,
  program,
  runs,
  scratch,
  script,
} from "../support/fixtures.js";

const each = (...args) => cmd("printf", "<%s>", args);

test("a substitution has the stdin and the stderr that its command inherits", async () => {
  const source = 'await sh`echo "<$(cat; ls no-such-file || true)>"`.inherit();';
  const { stdout, stderr } = await program(source).input("typed");
  expect([stdout, stderr]).toEqual(["<typed>\n", expect.stringContaining("no-such-file")]);
});

describe("outputOf", () => {
  test("is one word, from the command's directory and variables, with its stages nested", async () => {
    const inner = script('cat name; echo " $A"; echo; echo note >&2').pipe("cat");
    const pipeline = each(outputOf(inner), outputOf(cmd("true")))
      .cwd(scratch({ name: "* $(x)" }).path)
      .env({ A: 1 });
    const { stdout, stages } = await pipeline;
    expect([stdout, stages[0].nested.map(({ stderr }) => stderr)]).toEqual(["<* $(x) 1><>", ["note\n", "", ""]]);
    expect(await sh`printf %s a${outputOf(cmd("echo", "b"))}`.text()).toBe("ab");
  });

  test("that fails keeps its command from starting, and its file from being made", async () => {
    const dir = scratch();
    const { result, message } = await failure(sh`echo "$(sh -c 'echo why >&2; exit 3')" > out`.cwd(dir.path));
    expect([endings(result), result.exitCode, existsSync(dir.at("out"))]).toEqual([["skipped"], 3, false]);
    expect(message).toMatch(/^stage 1\.1 .* exited with code 3[\s\S]*\| why/);
  });

  test.each([
    [cmd("printf", "a\\0b"), "gave a NUL byte"],
    [cmd("printf", "\\377"), "is not text"],
    [cmd("yes"), "too long for an argument"],
  ])("of %s is a clear error", async (source, problem) => {
    expect((await failure(each(outputOf(source)))).message).toContain(problem);
  });

  test("is stopped by a timeout, and runs again for each try", async () => {
    expect(
      (
        await each(outputOf(cmd("sleep", 600)))
          .timeout(50)
          .nothrow()
      ).stoppedBy,
    ).toBe("timeout");
    const counting = sh`test "$(sh -c 'printf x >> n; cat n')" = xxx`.cwd(scratch().path);
    expect((await counting.retry({ attempts: 5 })).attempts).toBe(3);
  });

  test("is answered by fakes, and listed by a dry run", async () => {
    const tag = sh`docker tag app app:$(git rev-parse HEAD)`;
    const commands = ({ calls }) => calls.map(({ argv }) => argv.join(" "));
    expect(commands(await withFakes({ git: () => ({ stdout: "abc\n" }), docker() {} }, () => tag))).toEqual([
      "git rev-parse HEAD",
      "docker tag app app:abc",
    ]);
    expect(commands(await dryRun(() => tag))).toEqual(["git rev-parse HEAD", "docker tag app app:$(…)"]);
  });

  test("runs here under .via(), where only the variables of .env() can be used", async () => {
    const remote = ssh("far", { program: localSshClient() });
    const { stdout, stages } = await sh`echo "$(echo 'a;b')" $A`.env({ A: "x" }).via(remote);
    expect([stdout, stages[0].nested[0].argv]).toEqual(["a;b x\n", ["echo", "a;b"]]);
    expect((await failure(sh`echo $PATH`.via(remote))).message).toContain("has to be set with .env()");
    expect((await failure(sh`echo $PWD`.via(remote))).message).toContain("has to be set with .env()");
    await expect(async () => await sh`A=~ printenv A`.via(remote)).rejects.toThrow("would be this machine's home");
    expect(await sh`A=~ printenv A`.env({ HOME: "/there" }).via(remote).text()).toBe("/there");
  });
});

test.each([
  [": ignored && echo ${NOWHERE:-'--'}", "--\n", 0],
  ["false || exit 0", "", 0],
  ["(echo a; exit 1) || echo b && exit 1;", "a\nb\n", 1],
])("%s is as in bash", async (text, stdout, exitCode) => {
  expect(await parse(text).nothrow()).toMatchObject({ stdout, exitCode });
});

describe("a variable", () => {
  test.each([
    ["echo $NOWHERE", "the variable NOWHERE is not set"],
    ["echo $EMPTY/dist", "$EMPTY is empty, in the word $EMPTY/dist"],
    ["echo $TWO/dist", "holds white space"],
    ["echo > $TWO", "holds white space"],
    ["$EMPTY", "no program to run"],
    ["(export NOWHERE=1); echo $NOWHERE", "not set"],
  ])("fails %s", async (text, problem) => {
    expect((await failure(parse(text).env({ EMPTY: "", TWO: "a b" }).cwd(scratch().path))).message).toContain(problem);
  });

  test.each(["false $TOKEN $(echo $TOKEN)", "cat < x$TOKEN", "$TOKEN", "cd $TOKEN", "export A=$TOKEN; false $A"])(
    "is shown as written for %s",
    async (text) => {
      const { message } = await failure(parse(text).env({ TOKEN: "hunter2" }));
      expect([message.includes("hunter2"), message.includes("$TOKEN")]).toEqual([false, true]);
    },
  );

  test("that is a secret stays one", async () => {
    expect((await sh`export A=${secret("hunter2")}; sh -c 'echo "$0" >&2' "$A"`).stderr).toBe("***\n");
  });
});

test("a value is text in braces and in a here-document, which it never ends", async () => {
  const value = "x,y\nEND\n$(false) \\";
  const text = await sh`printf '<%s>' {a,${value}}; cat <<END; cat <<'END'
${value}
END
$A ${value}
END`.text();
  expect(text).toBe(`<a><${value}>${value}\n$A ${value}`);
});

function isAccepted(text) {
  try {
    return Boolean(parse(text));
  } catch (error) {
    if (error instanceof ShellSyntaxError) return false;
    throw error;
  }
}

describe("beside bash", () => {
  const one = fc.constantFrom;
  const texts = (item, separator, maxLength = 3) =>
    fc.array(item, { minLength: 1, maxLength }).map((all) => all.join(separator));
  const value = fc.string({
    unit: one("a", " ", "\n", ";", "|", "$A", "$(false)", "'", '"', "\\", "{a,b}", "~", ">", "*"),
    maxLength: 3,
  });
  const piece = one(
    "a",
    "-",
    "'$A'",
    "\\$A",
    "$A",
    '"$A"',
    "${B}",
    '"x${B}y"',
    "${C:-d e}",
    '"${A:-d}"',
    '$(printf %s "$A")',
    '"$(printf \'%s\\n\\n\' "$B")"',
    "{a,b}",
    "{,x}",
    "{1..3}",
    "{08..11..2}",
    "{c..a}",
    '{"$A",{y,z}}',
    "{}",
    "{",
    "}",
    ",",
  );
  const command = fc.oneof(
    texts(texts(piece, ""), " ").map((words) => `printf '<%s>' ${words}`),
    texts(piece, "").map((word) => `export A=${word}`),
    texts(piece, "").map((word) => `A=1 C=${word} printenv C`),
    one("(export B=in; printenv B)", 'cat <<< $A"$B"'),
    fc
      .tuple(
        one("<<END", "<<-END", "<<'END'", "<<\\END | cat"),
        fc.array(one("$A", "\t\\$B \\x", '"$(printf %s "$B")"', " END", "", "a\\\nb"), { maxLength: 3 }),
      )
      .map(([start, lines]) => [`cat ${start}`, ...lines, "END"].join("\n")),
  );

  test("what runs gives the same, and so does the text that it is written as", {
    timeout: PROPERTY_TIMEOUT,
  }, async () => {
    // The folder is empty, so that bash finds nothing to glob either.
    const { path } = scratch();
    let compared = 0;
    const agrees = async (text, A, B) => {
      const outcome = (pipeline) => pipeline.cwd(path).env({ A, B }).nothrow();
      if (!isAccepted(text)) return;
      const ours = parse(text);
      const result = await outcome(ours);
      if (result.stages.some(({ status }) => /put it in double quotes|is not set/.test(status.reason))) return;
      const written = String(ours.env({ A, B }));
      const others = [await outcome(bash(text)), await bash(written).cwd(path), await outcome(parse(String(ours)))];
      expect(
        others.map(({ stdout }) => stdout),
        written,
      ).toEqual(others.map(() => result.stdout));
      compared++;
    };
    await fc.assert(fc.asyncProperty(texts(command, "\n"), value, value, agrees), runs(100));
    expect(compared).toBeGreaterThan(0.4 * runs(100).numRuns);
  });
});

test.each([
  ['cd "$V"', "work", /^working directory "\$V" does not exist/],
  ['cat < "$V"', "file", /^file "\$V" cannot be opened for reading: no such file or directory/],
  ['"$V"', "program", /^program "\$V" was not found in PATH/],
  ['cd "$V"; cat < missing', "/usr", /^file "\$V\/missing" cannot be opened/],
  ['echo "$V" > /no/such/file', "such", /^file "\/no\/such\/file" cannot be opened/],
])("a message for %s names the word as it was written, and keeps its own words", async (text, V, reason) => {
  const { stages } = await parse(text).cwd(scratch().path).env({ V }).nothrow();
  expect(stages.at(-1).status.reason).toMatch(reason);
});
