// One of each kind of run, for installs and runtimes that the suite itself cannot run in.
// Its argument is the engine that should have been chosen.
import assert from "node:assert/strict";
import process from "node:process";
import { cmd, engineInfo, glob, mapLines, readFrom, sh } from "pipewright";
import { withFakes } from "pipewright/testing";

assert.equal(engineInfo().name, process.argv[2]);

const { stdout, stages } = await cmd("printf", "b\na\nb\n")
  .pipe("sort")
  .pipe(cmd("sh", "-c", "uniq; echo own >&2"));
assert.deepEqual([stdout, stages.map(({ stderr }) => stderr)], ["a\nb\n", ["", "", "own\n"]]);
assert.equal((await cmd("yes").pipe("head", "-n1")).stages[0].status.signal, "SIGPIPE");
assert.equal((await cmd("cat").input(new Uint8Array(1e6)).bytes()).length, 1e6);
assert.equal(await sh`false || echo ${"it's"} | ${mapLines((line) => line + line)}`.text(), "it'sit's");
assert.equal(await cmd("cat", readFrom(cmd("echo", glob("/de?")))).text(), "/dev");
assert.equal(await cmd("cat").input("é").encoding("latin1").text(), "é");
assert.equal(String(cmd("echo", "it's")), `echo "it's"`);
assert.equal((await cmd("sh", "-c", "sleep 600 & wait").timeout(100).nothrow()).stoppedBy, "timeout");
await assert.rejects(cmd("no-such-program").run(), /was not found/);
assert.equal((await withFakes({ git: () => ({ stdout: "faked" }) }, () => cmd("git").text())).value, "faked");

assert.equal(await sh`seq 20 | grep 1 | sort -rn | head -n1`.builtins("prefer").text(), "19");
assert.equal(cmd("echo", "sync").pipe("cat").textSync(), "sync");

const session = cmd("cat").open();
assert.equal(await session.ask("hello", "\n"), "hello");
await session.wait();

console.log(`ok on the ${engineInfo().name} engine: ${engineInfo().reason}`);
