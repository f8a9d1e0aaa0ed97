// Each built-in command beside the real program, as a law: the same stdout, exit code and files.
import { statSync } from "node:fs";
import { resolve } from "node:path";
import fc from "fast-check";
import { cmd, sh } from "pipewright";
import { arbFiles, arbText, assertEquivalent } from "pipewright/testing";
import { beforeEach, describe, expect, test, vi } from "vitest";
import { BUILT_IN_COMMANDS } from "../../src/builtins/index.js";
import { GNU_PATH, LINUX, PROPERTY_TIMEOUT, runs, scratch, share } from "../support/fixtures.js";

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

const FIND =
  `-name_f -name_* -iname_[A-D]* -path_./d/* -path_*e -regex_.*d.+ -type_f -type_d -type_l -empty -size_-1 -size_+2c -perm_-100 -links_1
  -mmin_-60 -mtime_+0 ! -o -a , (_-name_d_-o_-name_f_) -prune -print -delete -exec_echo_<{}>_; -exec_printf_%s\\n_{}_+ -exec_false_{}_+`.replace(
    /\s+/g,
    " ",
  );
const DATE =
  "%a %A %b %B %c %C %d %D %e %F %g %G %H %I %j %k %l %m %M %N %3N %p %P %q %r %s %S %T %u %U %V %w %W %x %y %Y %z %:z %Z %% %-d %_m %^a %4j";

const sedRegex = anchored(pattern(`${ATOMS} \\n \\t \\(a\\|ab\\) \\(.\\)`, "* * \\+ \\? \\{2\\}"));
const sedCommand = fc.oneof(
  words("p d D g G h H x n N P = l l5 z q q3 Q F y/ab/BA/ aafter i\\two cnew rg Rf wnew be te Te {p;x} {N;D}"),
  fc
    .tuple(sedRegex, words("x [&] \\n \\U&y \\u&\\E& \\& é"), one("", "", "g", "2", "2g", "p", "I", "Mg"))
    .map((all) => `s/${all.join("/")}`),
  one("s/\\(.*\\) \\(.*\\)/\\2 \\1/", "s//x/", "s|[|/]|\\||"),
);
const sedAddress = one(
  "",
  "",
  "",
  "1",
  "$",
  "2!",
  "$!",
  "/a/",
  "/B/I",
  "2,3",
  "3,1",
  "2,$",
  "/a/,/b/",
  "0,/b/",
  "1~2",
  "2,+1",
  "2,~2",
  "/b/,2",
);
const sedScript = list(fc.tuple(sedAddress, sedCommand), 3, 1).map((all) =>
  [...all.map((each) => each.join("")), ":e"].flatMap((line) => ["-e", line]),
);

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
  wc: argv(flags("-l -w -c -m -L --lines"), sources),
  sort: argv(
    flags("-b -d -f -g -h -i -n -r -V -u -s -c -m -z -k2 -k1,1 -k2n -k1.2 -k2,2r -k1.2b,1.3 -t1 -ta -o_t -o_new"),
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
  touch: argv(
    flags("-a -m -c -h", 2),
    flags("-r_f -r_new -t_202001020304 -t_202002300000 -d_2020-01-02", 1),
    list(name),
  ),
  cp: argv(flags("-r -r -R -a -p -f -n -L -P -H -d -T --preserve=mode --remove-destination"), list(name, 3, 2)),
  mv: argv(flags("-f -n -v -T -t_e", 2), list(name, 3, 1)),
  ln: argv(flags("-s -s -f -n -v -T -r -L"), list(name, 3, 1)),
  chmod: argv(flags("-R -v -c", 1), words("755 644 +x -x u=rw a-x,u+X go=u u=g g+s =r 0 9 u+q"), list(name, 2)),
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
  sed: argv(flags("-n -n -s -z -i -i.bak", 2), sedScript, sources),
  find: argv(
    flags("-H -L -P", 1),
    list(one(".", "d", "d/", "ld", "f", "gone", "new"), 2),
    flags("-maxdepth_1 -mindepth_1 -depth", 1),
    flags(FIND, 4),
  ),
  xargs: argv(
    flags("-0 -r -n1 -n_2 -L1 -d_\\n -d1 -a_f -s_40", 2),
    one([], ["printf", "<%s>"], ["-I{}", "echo", "{}.{}"], ["false"], ["nowhere"], ["sh", "-c", "exit 255"]),
  ),
  env: argv(
    one("-i"),
    flags("-u_A -C_d -C_new -0", 1),
    flags("A=1 B= A=x=y"),
    one([], ["/bin/sh", "-c", "echo $A$B; ls; exit 3"], ["/nowhere"], ["/etc/passwd"]),
  ),
  tr: argv(
    flags("-c -d -s -t", 2),
    list(
      list(words("a b-d A-Z 0-9 \\n \\101 \\\\ _ é [:lower:] [:upper:] [:space:] [x*] [y*2] [=a=] z-a ["), 2).map(
        (all) => all.join(""),
      ),
      2,
      1,
    ),
  ),
  cut: argv(
    flags("-s -d_1 -da -d_\t -z --complement --output-delimiter=::", 2),
    words("-b -c -f -f"),
    words("1 2 1,3 2- -2 1-2,2-4 3,1 1,2 0 3-1 -"),
    sources,
  ),
  uname: flags("-s -n -r -v -m -a x"),
  date: argv(
    flags("-u", 1),
    one("-d"),
    words("@0 @1609459199.5 @-1 2021-01-03 2024-02-29T23:05:09Z 2023-02-29 2024-12-30T01:00+02:00"),
    fc.oneof(
      flags("-I -Iseconds -R --rfc-3339=ns", 1),
      list(words(DATE), 5).map((all) => `+${all.join(" ")}`),
    ),
  ),
  readlink: argv(flags("-n -z -q", 1), list(fc.oneof(name, one("lf", "ld")), 2)),
  realpath: argv(
    flags("-e -m -s -z -q", 2),
    one("--relative-to=.", "--relative-to=ld"),
    list(fc.oneof(name, one("ld/e", "ld/up", "gone/x")), 2),
  ),
  sha256sum: argv(flags("-b -t -c --status", 1), sources),
  cmp: argv(flags("-s -n_2", 2), list(source, 2, 1)),
  expr: fc.oneof(
    list(words("1 0 -2 07 ab é + - * / % < = != >= | & ( ) length index substr"), 5),
    argv(words("aab ab1 é"), one(":"), pattern(`${ATOMS} \\(a\\|ab\\) \\(.\\)`, "* \\+ \\?")),
  ),
};

/** Where the built-in refuses what coreutils does in part or passes over, or knows more of a link that leads nowhere. */
const DIFFERS_ON_PURPOSE = {
  sed: (args) =>
    (args.includes("-z") && args.some((arg) => arg.includes("M"))) ||
    args.includes("d", args.indexOf(":e")) ||
    (args.at(-1) === ":e" && args.some((arg) => /^-i/.test(arg))),
  // What is left then depends on the order of the walk.
  find: (args) =>
    args.includes("-delete") && (args.includes("-L") || args.some((arg) => /^-(?:mmin|empty|size|links)/.test(arg))),
  chmod: (args) => args.includes("-R") && args.some((arg) => /^-[vc]$/.test(arg)),
  sort: (args) => args.includes("-o") && args.includes("d"),
  mv: (args) => args.includes("-n") && args.some((arg) => /^(?:f|new)\//.test(arg)),
  ls: (args) => args.includes("-L") && args.some((arg) => /^-[SF]/.test(arg)),
  cp: (args) =>
    args
      .filter((arg) => /^(?:l?d|e|sub)(?:\/|$)/.test(arg))
      .map((arg) => arg.replace(/^l|\/.*/g, ""))
      .some((top, at, all) => all.indexOf(top) < at),
};

const OWN_OPTIONS = {
  // Few generated calls succeed.
  rmdir: () => ({ examples: [["", FIXTURE, ["e"]]] }),
  "[": () => ({ examples: [["", FIXTURE, ["a", "]"]]] }),
  // GNU's refuses a line of 128 KiB.
  xargs: () => ({ input: arbText().filter(({ length }) => length < 20_000) }),
  // After an empty match, GNU's steps over one byte, and so cuts a character in two.
  sed: (args, locale) => ({
    args: args.filter((each) => locale === "C" || !each.some((arg) => /s.*[*?].*[g2]/.test(arg))),
  }),
};

describe.each(Object.keys(CASES))("%s", (program) => {
  test("does as the real program does", { timeout: PROPERTY_TIMEOUT }, async () => {
    const args = CASES[program].filter((each) => !DIFFERS_ON_PURPOSE[program]?.(each));
    // Exit code 1 means "no" for these, and has to be told from 2.
    const accepted = /^(?:grep|test|\[|sort|false|cmp|expr)$/.test(program);
    const side = (command) => (accepted ? command.accept(1).and("echo", "no").or(sh`echo other`) : command);
    const law = { ...runs(40), files, args, concurrency: 2 };
    for (const LC_ALL of /^(?:sed|expr|find|grep|wc)$/.test(program) ? share(["C", "C.UTF-8"], program) : ["C"]) {
      // Folders are walked in another order.
      const ordered = (command) => (program === "find" ? command.pipe("sort") : command).env({ LC_ALL });
      const [builtin, real] = [cmd(program).env({ PATH: "/nonexistent" }), cmd(program).builtins("never")].map(ordered);
      await assertEquivalent(program === "xargs" ? cmd(program).builtins("prefer") : builtin, real, {
        ...law,
        ...OWN_OPTIONS[program]?.(args, LC_ALL),
        allowAllFailing: program === "false",
      });
      if (accepted) await assertEquivalent(side(builtin), side(real), law);
    }
  });
});

test.each([
  [["sed", "-z", "s/a$/x/M"], 'the flag "M" with -z'],
  [["xargs", "-s", "9", "-I{}", "echo", "{}"], "argument line too long"],
])("%j says what it cannot do", async (argv, why) => {
  await expect(cmd(argv).env({ PATH: "/nonexistent" }).input("abcdefgh\n").run()).rejects.toThrow(why);
});

test("every built-in is compared with the real program", () => {
  const apart = ["dirname", "basename", "mktemp", "which"];
  expect([...Object.keys(CASES), ...apart].sort()).toEqual(Object.keys(BUILT_IN_COMMANDS).sort());
});

test("mktemp and which do as the real programs do, but for the random letters", async () => {
  const dir = scratch({ "d/tool": "#!/bin/sh\n" });
  const outcome = async (argv, mode) => {
    const { stdout, exitCode } = await cmd(argv)
      .builtins(mode)
      .cwd(dir.path)
      .env({ TMPDIR: dir.at("d") })
      .nothrow();
    const { mode: bits } = statSync(resolve(dir.path, stdout.trim()), { throwIfNoEntry: false }) ?? {};
    return [argv[0] === "which" ? stdout : stdout.replace(/[\da-z]/gi, "x"), exitCode, bits];
  };
  const calls = fc.oneof(
    argv(
      one("mktemp"),
      flags("-d -u -q -t -p_d --tmpdir --tmpdir=new --suffix=.js", 2),
      list(words("aXXX aXX a.XXXX.js d/XXX XXX/a"), 1),
    ),
    argv(one("which"), flags("-a", 1), list(one("sh", "nowhere", "/bin/sh", "d"))),
  );
  await fc.assert(
    fc.asyncProperty(
      calls,
      async (call) => void expect(await outcome(call, "prefer")).toEqual(await outcome(call, "never")),
    ),
    runs(40),
  );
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
  ...(LINUX ? ["tee /dev/full new"] : []),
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
