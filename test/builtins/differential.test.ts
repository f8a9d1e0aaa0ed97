// Each built-in command beside the real program, as a law: the same stdout, exit code and files.
import fc from "fast-check";
import { cmd, sh } from "pipewright";
import { arbFiles, arbText, assertEquivalent } from "pipewright/testing";
import { beforeEach, describe, test, vi } from "vitest";
import { GNU_PATH, PROPERTY_TIMEOUT, runs } from "../support/fixtures.js";

beforeEach(({ skip }) => {
  skip(!GNU_PATH, "the programs to compare with are GNU's");
  vi.stubEnv("PATH", GNU_PATH);
});

const one = (...values) => fc.constantFrom(...values);
const words = (text) => one(...text.split(/ +/));
const list = (item, maxLength = 3, minLength = 0) => fc.array(item, { minLength, maxLength });
/** Some of the options, in which "_" stands for the space before a value. */
const flags = (text, most = 3) => list(words(text), most).map((all) => all.flatMap((each) => each.split("_")));
const argv = (...parts) => fc.tuple(...parts).map((all) => all.flat(2));

const FIXTURE = {
  f: "b 2\na 10\n\nb 2\nB 1",
  g: "one\ttwo\r\n",
  empty: "",
  "d/f": "inner\n",
  "d/e/": "",
  "d/up": { link: "../f" },
  "e/": "",
  run: { content: "#!/bin/sh\n", mode: 0o755 },
  "a b": "x\n",
  "é\n": "y\n",
  lf: { link: "f" },
  ld: { link: "d" },
  gone: { link: "nowhere" },
};
const files = fc.tuple(arbFiles(), arbText()).map(([more, text]) => ({ ...more, ...FIXTURE, t: text }));
const name = one(
  ...Object.keys(FIXTURE),
  "t",
  "t",
  "d",
  "d/",
  "./f",
  "new",
  "new/",
  "new/x",
  "e/x",
  "f/",
  "f/x",
  "sub",
  "d/e",
  "e",
);
const source = one("t", "t", "t", "f", "g", "empty", "-", "lf", "d", "gone", "a b", "é\n");
const sources = list(source, 2);
const count = words("0 1 2 3 5 100 1K x");
const numbers = words("0 1 2 10 -1 -3 007 1.5 0.25 -0.5 .5 3. 12 x");
const path = fc.string({ unit: one("a", "b", ".", "/", ".x"), maxLength: 5 });

const pattern = (atoms, repeats) =>
  list(fc.tuple(words(atoms), one("", "", "", ...repeats.split(" "))), 3, 1).map((all) => all.flat().join(""));
const ATOMS = "a b A 1 0 . [ab] [^a] [[:digit:]] []a] [a-c1] \\w \\s \\W \\. é";
const anchored = (body) =>
  fc.tuple(one("", "", "^", "\\<", "\\b"), body, one("", "", "$", "\\>")).map((all) => all.join(""));
const GREP = "-i -v -w -x -c -l -L -q -s -o -n -H -h -a -a -m1 -m_2 -A1 -B1 -C_1 -Z -z";

const CASES = {
  cat: argv(flags("-n -b -s -E -T -v -A -e -t -u"), sources),
  head: argv(
    flags("-q -v -z", 1),
    one([], ["-n"], ["-c"]).chain((unit) =>
      argv(one(unit), unit.length ? fc.tuple(one("", "-"), count).map((all) => all.join("")) : one([])),
    ),
    sources,
  ),
  tail: argv(
    flags("-q -v -z", 1),
    one("-n", "-c"),
    fc.tuple(one("", "-", "+"), count).map((all) => all.join("")),
    list(
      source.filter((each) => each !== "d"),
      2,
    ),
  ),
  wc: argv(flags("-l -w -c -m --lines"), sources),
  sort: argv(
    flags("-b -d -f -h -i -n -r -V -u -s -c -m -z -k2 -k1,1 -k2n -k1.2 -k2,2r -k1.2b,1.3 -t1 -ta -o_t -o_new"),
    sources,
  ),
  uniq: argv(
    flags("-c -d -u -i -z -f1 -s_1 -w1"),
    list(
      source.filter((each) => each !== "d"),
      1,
    ),
  ),
  tee: argv(flags("-a", 1), list(one("new", "f", "d", "gone", "new/x", "-"), 1)),
  grep: fc.oneof(
    argv(
      flags(GREP),
      one("-e"),
      anchored(pattern(`${ATOMS} \\(a\\|b\\) \\(.\\)\\1 + ? { |`, "* \\+ \\? \\{2\\} \\{1,2\\}")),
      sources,
    ),
    argv(
      flags(GREP),
      one("-E"),
      one("-e"),
      anchored(pattern(`${ATOMS} (a|ab) (1|10|) (a*)`, "* + ? {2} {,2}")),
      sources,
    ),
    argv(flags(GREP), one("-F"), list(argv(one("-e"), one("a", "", ".", "b 2", "\\", "1\n2")), 2, 1), sources),
    argv(flags("-q -c -l -n -h", 1), words("-r -R"), one("inner", "b"), one("d/e", "d/f", "e", "gone")),
  ),
  rm: argv(flags("-r -R -f -d --recursive"), list(name)),
  rmdir: argv(flags("-p --ignore-fail-on-non-empty"), list(name)),
  mkdir: argv(flags("-p -v -m_700 -m_go-x"), list(name)),
  touch: argv(flags("-a -m -c", 2), flags("-r_f -r_new -t_202001020304 -t_202002300000 -d_2020-01-02", 1), list(name)),
  cp: argv(flags("-r -r -R -a -p -f -n -L -P -H -d -T"), list(name, 3, 2)),
  mv: argv(flags("-f -n -v -T -t_e", 2), list(name, 3, 1)),
  ln: argv(flags("-s -s -f -n -v -T -r -L"), list(name, 3, 1)),
  chmod: argv(flags("-R", 1), words("755 644 +x -x u=rw a-x,u+X go=u u=g g+s =r 0 9 u+q"), list(name, 2)),
  ls: argv(flags("-a -A -d -R -r -S -F -p -L -H -q -1"), list(name.filter((each) => each !== "gone"))),
  echo: list(words("-n -e -E -ne -x -- a \\n \\0101 \\101 \\x41 \\c \\\\ \\q é \\E \\u41"), 4),
  printf: argv(
    list(
      words(
        '%s %5s %-3s| %.1s %c %b %d %+i %05d %.3d %x %#o %#X %u %f %.0f %8.2f %e %g %#g %.20f %G %*d %% %z \\n \\101 \\c \\" x',
      ),
      3,
      1,
    ).map((all) => all.join("")),
    list(
      one(
        "",
        "a",
        "é",
        "0",
        "7",
        "-3",
        "0x1f",
        "010",
        "2.5",
        "0.1",
        "1e21",
        "1e-5",
        "'a",
        "12x",
        "a\\tb",
        "99999999999999999999",
      ),
    ),
  ),
  test: list(
    one(
      "!",
      "(",
      ")",
      "-a",
      "-o",
      "=",
      "!=",
      "-eq",
      "-lt",
      "-n",
      "-z",
      "-e",
      "-f",
      "-d",
      "-L",
      "-x",
      "-s",
      "-ef",
      "f",
      "lf",
      "d",
      "gone",
      "1",
      "2",
      "",
    ),
    6,
  ),
  "[": argv(list(words("! -f f 1 -eq")), one([], ["]"], ["]"])),
  seq: argv(flags("-w -s, -s_: -f_%03g -f_<%.2f>", 2), list(numbers, 3, 1)),
  sleep: list(words("0 0.001 0s .0m x 1x")),
  true: list(words("a -x")),
  false: list(words("a -x")),
  pwd: flags("-L -P"),
};

/** Where the built-in refuses what coreutils does in part or passes over, or knows more of a link that leads nowhere. */
const DIFFERS_ON_PURPOSE = {
  sort: (args) => args.includes("-o") && args.includes("d"),
  mv: (args) => args.includes("-n") && args.some((arg) => /^(?:f|new)\//.test(arg)),
  ls: (args) => args.includes("-L") && args.some((arg) => /^-[SF]/.test(arg)),
  cp: (args) =>
    args
      .filter((arg) => /^(?:l?d|e|sub)(?:\/|$)/.test(arg))
      .map((arg) => arg.replace(/^l|\/.*/g, ""))
      .some((top, at, all) => all.indexOf(top) < at),
};

describe.each(Object.keys(CASES))("%s", (program) => {
  test("does as the real program does", { timeout: PROPERTY_TIMEOUT }, async () => {
    const args = CASES[program].filter((each) => !DIFFERS_ON_PURPOSE[program]?.(each));
    // Exit code 1 means "no" for these, and has to be told from 2.
    const accepted = /^(?:grep|test|\[|sort|false)$/.test(program);
    const side = (command) => (accepted ? command.accept(1).and("echo", "no").or(sh`echo other`) : command);
    const builtin = cmd(program).env({ PATH: "/nonexistent" });
    const law = { ...runs(40), files, args, concurrency: 2 };
    await assertEquivalent(builtin, cmd(program).builtins("never"), { ...law, allowAllFailing: program === "false" });
    if (accepted) await assertEquivalent(side(builtin), side(cmd(program).builtins("never")), law);
  });
});

test.each(["dirname", "basename"])(
  "%s does as the real program does",
  { timeout: PROPERTY_TIMEOUT },
  async (program) => {
    // A law keeps paths such as "/" out of its args, so here they are a part of the pipelines.
    const agrees = (args) =>
      assertEquivalent(cmd(program, args).builtins("prefer"), cmd(program, args), {
        numRuns: 1,
        input: one(""),
        allowAllFailing: true,
      });
    await fc.assert(
      fc.asyncProperty(argv(flags(program === "dirname" ? "-z" : "-a -z -s_.x", 2), list(path)), agrees),
      runs(60),
    );
  },
);

const LINES = "v1.10\nv1.9\nv1.9~rc1\n.hidden\n..\nv1.9.tar.gz\nv01.9\nabab b\n\naa-aa\nb 2\n";

// What the few generated runs above seldom come to.
test.each([
  "sort -V",
  "sort -r",
  "sort -k2,2r",
  "sort -o new/x f",
  "tee d",
  "grep -f f -",
  "grep -r --include=f --exclude-dir=e inner d",
  "grep -r --exclude=[f] inner d",
  String.raw`grep -o \([a-b]\{1,2\}\)-*\1`,
  String.raw`grep -c ^\(a\|b\)\1\>`,
  String.raw`grep -o \Ba`,
  "grep -E (a",
  "ln -sf g lf",
  "ln -f f g",
  "ln -sr gone e/link",
  "ls -F",
  "ls -LF",
  "ls -Lt gone lf",
  "tee /dev/full new",
  "rm -d d",
  "cp /dev/stdin new",
  "ls -pR d",
  "cp -f f gone",
  "cp -r d new",
  "test a == a",
  "test 1 -le 1",
  "test none -ot f",
  "test f -nt none",
  "test -t 0",
])("%s does as the real program does", async (line) => {
  const real = cmd(line.split(" "));
  const law = { numRuns: 1, files: one(FIXTURE), input: one(LINES), allowAllFailing: true };
  await assertEquivalent(real.env({ PATH: "/nonexistent" }), real.builtins("never"), law);
});
