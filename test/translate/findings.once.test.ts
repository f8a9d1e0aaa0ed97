import { existsSync } from "node:fs";
import { translate } from "pipewright/translate";
import { describe, expect, test } from "vitest";
import { complaintsAbout } from "../support/compile.js";
import { app } from "../support/host.js";
import { moduleOf } from "../support/translated.js";

const onSecondLine = (text) => translate(`true\n${text}\n`, { file: "/project/script.sh" });

describe("holes", () => {
  test.each([
    ["export -f build", /Only another bash/],
    ["select x in a; do :; done", /select has no translation/],
    ["coproc cat", /gives a session/],
    ["trap : DEBUG", /DEBUG has no translation/],
    ["set -n", /option noexec/],
    ["compgen -c", /builtin compgen/],
    ['echo "${PS1@P}"', /operator @P/],
    ["break $n", /has to be written out/],
    ["echo ${{ github.sha }}", /CI system/],
    ["cat < /dev/udp/localhost/1", /only inside bash/],
  ])("%s is listed with its line and advice, and marked in the code", async (text, reason) => {
    const { code, holes } = await onSecondLine(text);
    expect(holes).toEqual([{ line: 2, text, reason: expect.stringMatching(reason) }]);
    expect(code).toContain(`// HOLE, line 2: ${holes[0].reason.slice(0, 40)}`);
    expect(code).toContain(`//   ${text}\n`);
  });

  test.each([
    ["shopt -s expand_aliases; alias ll=ls\nll", /alias has no translation/],
    ["echo $\\\n1", /broken right after a \$/],
    ["f() { trap return INT; }", /has to leave|have to leave/],
  ])("%j is one", async (text, reason) => {
    expect((await onSecondLine(text)).holes).toMatchObject([{ reason: expect.stringMatching(reason) }]);
  });

  test("a module with a hole compiles, and refuses to start", async () => {
    const { code } = await translate("touch ran\ncoproc cat");
    const project = app({ "main.js": code });
    expect((await project.node("main.js").accept(2)).stderr).toContain("line 2: coproc has no translation");
    expect([existsSync(project.at("ran")), complaintsAbout([code])]).toEqual([false, [[]]]);
  });
});

describe("notes", () => {
  test.each(["echo 'a\\nb'", '[ "$CI" == true ]', 'test "$CI" == true', "make &> log", "[[ -f a ]]", "(( $1 ))"])(
    "%s gets one only in a script for sh",
    async (text) => {
      const counts = ["sh", "bash"].map(async (shell) => (await translate(`#!/bin/${shell}\n${text}`)).notes.length);
      expect(await Promise.all(counts)).toEqual([1, 0]);
    },
  );
  test.each([
    ['eval "$(tool env)"', /only simple commands and assignments/],
    ['source "$HOME/.profile"', /is read when the script runs/],
    ["source /etc/os-release", /is read when the script runs/],
    ["set -x", /The trace shows/],
    ["echo $$ > pid; exec server", /pid other than/],
    ["cat <&-", /closed stdin/],
    ["grep '^#/' \"$0\"", /script's own file/],
    ["ulimit -n 100", /through prlimit/],
    ["trap '' INT; sleep 1", /programs that it starts do not/],
    ["{ a; b; } &", /waits for it before it ends/],
    ["a | { b; c; } & wait", /Ctrl-C reaches no program of this job/],
    ["time sleep 1", /without its programs/],
    ['ls "/proc/$$/fd"', /Node's process/],
    ['[[ $1 =~ (a|ab) ]]; echo "${BASH_REMATCH[1]}"', /takes the longer/],
    ["(echo $BASHPID)", /not a process/],
    ["x=$(trap 'echo bye' EXIT; { exit; } > log)", /its EXIT trap is redirected too/],
    ['set "-$1"', /Of the options that a value turns on/],
    ['[[ $1 =~ $2 ]]; echo "${BASH_REMATCH[1]}"', /takes the longer/],
    ["for x in a; do if ! break; then :; fi; done", /the ! makes it 1/],
  ])("%s gets one, in the list and in the code", async (text, reason) => {
    const { code, holes, notes } = await onSecondLine(text);
    expect({ holes, notes }).toMatchObject({ holes: [], notes: [{ line: 2, reason: expect.stringMatching(reason) }] });
    expect(code).toContain(`// NOTE, line 2: ${notes[0].reason.slice(0, 40)}`);
  });

  test.each([
    'eval set -- "$options"',
    'eval "$name=\\$value"',
    "eval 'echo $x'",
    'cd "$(dirname "$0")"',
    "sleep 1 & kill $!",
    "PORT=80 server & echo $! > pid",
    "! while :; do break; done",
    "{ a; b; } & wait",
    "trap 'rm -f \"$tmp\"' EXIT",
    '[[ $1 =~ ^(yes|no)$ ]]; echo "${BASH_REMATCH[1]}"',
  ])("%s needs none", async (text) => {
    expect(await onSecondLine(text)).toMatchObject({ holes: [], notes: [] });
  });
});

describe("text that is known only at run time", () => {
  test.each([
    "touch ran; for x in a; do :; done",
    "touch ran; if true; then :; fi",
    "touch ran; f() { :; }",
    "touch ran; x=$(while false; do :; done)",
  ])("stops the script before any of this runs: %s", async (text) => {
    const { at, node } = app({ "main.js": await moduleOf('eval "$1"; echo after') });
    const { stdout, stderr } = await node("main.js", text).accept(1);
    expect([stdout, stderr, existsSync(at("ran"))]).toEqual([
      "",
      expect.stringContaining("nothing of this was run"),
      false,
    ]);
  });

  test("stops it also from a subshell, and says so whatever is redirected", async () => {
    const { node } = app({
      "main.js": await moduleOf('trap "echo bye" EXIT; x=$(eval "$1" 2>/dev/null) || :; echo after'),
    });
    expect(await node("main.js", "f() { :; }").nothrow()).toMatchObject({
      stdout: "bye\n",
      stderr: expect.stringContaining("nothing of this was run"),
      exitCode: 1,
    });
  });

  test.each(["echo $(($1))", 'a=(x); echo "${!1}"', 'trap "echo $1" EXIT', 'printf -v "$1" x'])(
    "code in a value is not run by: %s",
    async (script) => {
      const { at, node } = app({ "main.js": await moduleOf(script) });
      const { stderr } = await node("main.js", "a[$(touch ran)]").nothrow();
      expect([stderr, existsSync(at("ran"))]).toEqual([expect.stringContaining("never run"), false]);
    },
  );
});
