import assert from "node:assert/strict";
import { chmodSync, existsSync, lstatSync, readdirSync, symlinkSync } from "node:fs";
import { test } from "node:test";
import { batches, cmd, parallel, withDefaults } from "pipewright";
import { cat, EMULATOR, endings, FAMILY, isAlive, node, scratch, WINDOWS } from "./support.js";

const { sh } = withDefaults((p) => p.builtins("prefer"));

test("a build script moves its files", async () => {
  const dir = scratch({ "assets/a b.txt": "a\n", "assets/sub/c": "c\n", "dist/old": "" });
  const steps = sh`rm -rf dist && mkdir -p dist/x && cp -r assets dist && mv dist/assets/sub dist/x && touch dist/new && ls dist dist/x && cat dist/assets/*`;
  assert.equal(await steps.cwd(dir.path).text(), "dist:\nassets\nnew\nx\n\ndist/x:\nsub\na");
});

test("bulk passes between built-ins and programs, and a writer ends when its reader has", async () => {
  assert.equal(await sh`seq 300000 | cat | ${cat} | grep 7 | sort -r | wc -l`.text(), "122853");
  assert.deepEqual(endings(await sh`seq 999999999999 | cat | head -n1`), ["SIGPIPE", "SIGPIPE", 0]);
});

test("read-only files are replaced and removed", async () => {
  const dir = scratch({ "d/a": "old", "d/b": "old", new: "new" });
  for (const name of ["d/a", "d/b"]) chmodSync(dir.at(name), 0o444);
  assert.equal(
    await sh`cp -f new d/a && mv new d/b && cat d/a d/b && chmod a-w d/a && rm -rf d`.cwd(dir.path).text(),
    "newnew",
  );
  assert.deepEqual(readdirSync(dir.path), []);
});

test("rm follows no junction", async (context) => {
  const dir = scratch({ "d/f": "", "outside/precious": "" });
  try {
    symlinkSync(dir.at("outside"), dir.at("d/link"), "junction");
    assert(lstatSync(dir.at("d/link")).isSymbolicLink());
  } catch (error) {
    if (EMULATOR !== "wine") throw error;
    return context.skip("Wine 8 makes no junctions");
  }
  await sh`rm -rf d`.cwd(dir.path);
  assert.deepEqual([existsSync(dir.at("d")), existsSync(dir.at("outside/precious"))], [false, true]);
});

test("a file that another program holds for a moment is removed once it is free", {
  skip: !WINDOWS && "only Windows locks files",
}, async () => {
  const dir = scratch({ f: "" });
  // libuv's flag for a file that is shared with nobody.
  const holder = node(
    'fs.openSync("f", 0x10000000); console.log("held"); process.stdin.on("data", () => process.exit())',
  )
    .cwd(dir.path)
    .open();
  await holder.expect("held");
  const removing = sh`rm f`.cwd(dir.path).start();
  holder.sendLine();
  await Promise.all([removing.wait(), holder.wait()]);
  assert.deepEqual(readdirSync(dir.path), []);
});

test("the synchronous verbs pipe, and end a tree at a timeout", () => {
  assert.equal(sh`${cat} | sort | ${cat}`.input("b\na\n").textSync(), "a\nb");
  let pids;
  const onLine = (line) => {
    pids = JSON.parse(line);
  };
  const { stoppedBy } = node(FAMILY).stdout({ onLine }).limit({ idle: "10s" }).nothrow().runSync();
  assert.deepEqual([stoppedBy, pids.filter(isAlive)], ["idle", []]);
});

test("batches fit the command line", async () => {
  const files = Array.from({ length: 3000 }, (_, index) => `a folder/file "${index}".ts`);
  const results = await parallel(batches(node("console.log(process.argv.length - 1)"), files));
  assert.deepEqual([results.reduce((sum, each) => sum + Number(each), 0), results.length], [3000, WINDOWS ? 3 : 1]);
  assert.equal(batches(cmd("x"), []).length, 0);
});
