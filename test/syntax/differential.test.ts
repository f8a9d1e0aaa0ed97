import { mkdirSync, readdirSync, readFileSync, rmSync, symlinkSync } from "node:fs";
import fc from "fast-check";
import { parse } from "pipewright";
import { expect, test } from "vitest";
import { bash, PROPERTY_TIMEOUT, runs, scratch } from "../support/fixtures.js";

const oneOf = fc.constantFrom;
const joinedBy = (separator, item, minLength, maxLength) =>
  fc.array(item, { minLength, maxLength }).map((items) => items.join(separator));
const concat = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === "string" ? fc.constant(part) : part)))
    .map((texts) => texts.join(""));

const piece = fc.oneof(
  oneOf("a", "b", "ab", "1", "=", "-", ".", ":", "%", "@", "é", "x#", "!", "{}", "]", "^", "+"),
  oneOf("\\ ", "\\*", "\\\\", "\\'", '\\"', "\\$", "\\~", "\\|", "a\\\n", "\\[", "\\a"),
  concat("'", joinedBy("", oneOf("a", " ", "*", "\\", '"', "$x", "\n", "#", "~", "|", "`", "\\\n"), 0, 3), "'"),
  concat(
    '"',
    joinedBy("", oneOf("a", " ", "*", "\\\\", '\\"', "\\$", "\\a", "'", "\n", "\\\n", "$ ", ";", "\\`"), 0, 3),
    '"',
  ),
  oneOf("*", "?", "[ab]", "[!a]", "[a-c]", "[[:digit:]]", "[", ".txt"),
);
const segment = oneOf("*", "**", "sub", "s*", "deep", "?", "*.txt", ".*", "[a-l]*", "link", "'a b'*", "c.txt", ".");
const word = fc.oneof(
  { weight: 4, arbitrary: joinedBy("", piece, 1, 4) },
  { weight: 3, arbitrary: concat(joinedBy("/", segment, 1, 3), oneOf("", "", "/")) },
  { weight: 1, arbitrary: oneOf("~", "~/", "~/*.txt", "~''", "a~", "v=~/x:~", "a$", "sub/../*.txt", "sub//*") },
);

/**
 * Stages of one pipe run at once, so the lines are made free of races: files are written in a folder that no
 * glob reaches, each under a new name, and every reader writes only once it has read to the end.
 */
const file = fc.constant("~/../written/@@");
const redirect = fc.oneof(
  concat(oneOf(">", "> ", ">>", "2>", "2>> ", "&>", "&>> ", "1>", "3>", ">|"), file),
  oneOf("2>&1", ">&2", "1>&2", "3>&1", "2>&3", ">&3", ">/dev/null", "2> /dev/null"),
);
const input = fc.oneof(
  oneOf("< a.txt", "<'a b.txt'", "0<sub/c.txt", "< ~/a.txt", "< missing", "4<a.txt <&4"),
  concat("<<< ", word),
);
const redirects = joinedBy(" ", redirect, 0, 3);

const readers = (least) =>
  joinedBy("", concat(oneOf(" | ", " |& ", " |\n", " | # c\n"), oneOf("sort", "sort -r", "sort -u")), least, 2);

const { line } = fc.letrec((tie) => ({
  simple: fc.oneof(
    { weight: 5, arbitrary: concat("/usr/bin/printf '[%s]\\n' ", joinedBy(" ", word, 0, 4), " ", redirects) },
    { weight: 2, arbitrary: concat(redirects, " talk ", oneOf("0", "0", "1", "7"), " ", redirects) },
    { weight: 1, arbitrary: concat("V=", word, " W=", word, " printenv V W") },
    {
      weight: 2,
      arbitrary: concat("cd", oneOf(" sub", " deep", " ~/sub/deep", " ~/link", "", " nowhere", " ~/a.txt")),
    },
    { weight: 1, arbitrary: oneOf("/bin/pwd -P", "./here", "ls *.txt 2>/dev/null") },
    { weight: 2, arbitrary: concat(oneOf("cat ", "sort -r "), input, " ", redirects) },
    {
      weight: 1,
      arbitrary: oneOf(
        "true",
        "false",
        "cat <(printenv HOME) <(cat a.txt)",
        "rev < <(cat a.txt)",
        "cat a.txt > >(rev) | cat",
      ),
    },
  ),
  group: fc.oneof(concat("( ", tie("line"), ")"), concat("{ ", tie("line"), oneOf("; }", "\n}"))),
  pipe: fc.oneof(
    { maxDepth: 2 },
    concat(tie("simple"), readers(0)),
    concat(tie("simple"), readers(0)),
    concat(tie("group"), " ", redirects),
    concat(tie("group"), " 2>", file, " 3>&2 ", redirects, readers(1)),
  ),
  line: concat(
    tie("pipe"),
    joinedBy("", concat(oneOf(" && ", " || ", " &&\n", " || true; ", " || true\n"), tie("pipe")), 0, 2),
  ),
}));

/** The shells word their own complaints differently, and only bash's go to stderr. */
const withoutComplaints = (text) => text.replace(/^bash: .*\n/gm, "");

test("parse means what bash means", { timeout: PROPERTY_TIMEOUT }, async () => {
  const dir = scratch({
    "home/sub/here": "#!/bin/sh\necho here\n",
    "bin/talk": "#!/bin/sh\necho out; echo err >&2; exit $1\n",
    ...Object.fromEntries(
      ["a.txt", "a b.txt", "b", "ab", "1", "-", ".dot", "sub/c.txt", "sub/.d/e", "sub/deep/f.txt"].map((name) => [
        `home/${name}`,
        `${name}\n2\n`,
      ]),
    ),
  });
  symlinkSync("sub", dir.at("home/link"));
  symlinkSync("../../sub", dir.at("home/sub/deep/link"));
  symlinkSync("nowhere", dir.at("home/dangling"));
  const outcome = async (pipeline) => {
    mkdirSync(dir.at("written"));
    const { stdout, exitCode } = await pipeline
      .cwd(dir.at("home"))
      .env({ HOME: dir.at("home"), PATH: `${dir.at("bin")}:/usr/bin:/bin` })
      .nothrow();
    const files = readdirSync(dir.at("written")).map((name) => [
      name,
      withoutComplaints(readFileSync(dir.at("written", name), "utf8")),
    ]);
    rmSync(dir.at("written"), { recursive: true });
    return { stdout: withoutComplaints(stdout), exitCode, files };
  };
  const agrees = async (template) => {
    let count = 0;
    const text = template.replaceAll("/@@", () => `/${++count}`);
    const ours = parse(text);
    const [expected, actual] = [await outcome(bash(text)), await outcome(ours)];
    // A complaint that was piped into sort cannot be taken out again.
    fc.pre(!/missing|&3|cd|here/.test(text) || !/\|/.test(text.replace(/\|\||>\|/g, "")));
    expect(actual).toEqual(expected);
    expect(await outcome(parse(String(ours)))).toEqual(expected);
  };
  await fc.assert(fc.asyncProperty(line, agrees), runs(60));
});
