import fc from "fast-check";
import { cmd, glob, mapLines, parse, readFrom, sh } from "pipewright";
import { arbArg } from "pipewright/testing";
import { describe, expect, test } from "vitest";
import { endings, PROPERTY_TIMEOUT, runs, scratch } from "../support/fixtures.js";

describe("a template", () => {
  test("reads like a script over several lines", async () => {
    const result = await sh`
      # count what repeats
      printf '%s\n' b a b |   # a trailing pipe continues
        sort |
        uniq \
          -c

      echo done # ${"not even a value is read here"}
    `;
    expect([result.stdout.replace(/^ +/gm, ""), endings(result)]).toEqual(["1 a\n2 b\ndone\n", [0, 0, 0, 0]]);
  });

  test("stops at the first failure after ; or a newline", async () => {
    expect(endings(await sh`false; true || true`.nothrow())).toEqual([1, "skipped", "skipped"]);
  });

  test("spreads an array that stands alone, and joins a value to its word", async () => {
    expect(await sh`printf '[%s]' ${["a b", 1]} ${[]} ${""} x${"y z"}"${2}"'${3n}'`.text()).toBe("[a b][1][][xy z23]");
    expect(await sh`${["printf", "%s"]} ok`.text()).toBe("ok");
  });

  test("splices in pipelines and helpers", async () => {
    const dir = scratch({ "a.txt": "" });
    const sort = cmd("sort").env({ LC_ALL: "C" });
    await sh`cat ${readFrom(cmd("seq", 2))} | ${sort} -r | ${mapLines((line) => `#${line}`)} > out && ls ${glob("*.txt")} >> out`.cwd(
      dir.path,
    );
    expect(dir.read("out")).toBe("#2\n#1\na.txt\n");
  });

  test("takes settings around its own redirections", async () => {
    const dir = scratch();
    await sh`ls missing 2>&1`.stdout({ file: "log" }).cwd(dir.path).nothrow();
    expect(dir.read("log")).toContain("missing");
    expect((await sh`echo hi > /dev/stderr`).stages[0].stderr).toBe("hi\n");
  });

  test("is parsed once, and gets new values each time", async () => {
    const echo = (value) => sh`echo ${value}`.text();
    expect([await echo("a"), await echo(["b", "c"])]).toEqual(["a", "b c"]);
  });

  test("parse reads trusted text", async () => {
    expect(await parse("NAME=x printenv NAME && echo 'a  b'").text()).toBe("x\na  b");
  });
});

describe("a value", () => {
  test("is never a descriptor, an assignment, a tilde or a glob", async () => {
    const dir = scratch({ ab: "", "*b": "" });
    await sh`echo ${2}>out ${"~"} ${"a*"} ${"*"}? [${"a-c"}]b [${"!x"}]b`.cwd(dir.path);
    expect(dir.read("out")).toBe("2 ~ a* *b ab [!x]b\n");
    expect((await sh`${"A"}=1 true`.nothrow()).stages[0].status.reason).toContain('"A=1" was not found');
  });

  test("arrives as data in any position", { timeout: PROPERTY_TIMEOUT }, async () => {
    const dir = scratch();
    const arrives = async (value) => {
      const name = `f${value.replaceAll("/", "_")}`;
      const { stdout } = await sh`
        printf '%s\0' ${value} a${value}b "${value}" '${value}' ${[value, value]}
        V=${value} printenv -0 V
        cat <<< ${value} > ${name}; cat < ${name}; rm ./${name}
        cat <(printf %s ${value})
      `
        .cwd(dir.path)
        .env({ HOME: dir.path });
      expect(stdout).toBe(`${[value, `a${value}b`, value, value, value, value, value].join("\0")}\0${value}\n${value}`);
    };
    await fc.assert(fc.asyncProperty(arbArg(), arrives), runs(50));
  });
});
