// Checks the scripts in src/, then packs them as out/NAME-VERSION.tar.gz with a checksum.
// Usage, in a git repository with a tag: node release-build.js NAME [--dry-run]
import { glob, parallel, withDefaults } from "pipewright";
import { dryRun } from "pipewright/testing";

const { cmd, sh } = withDefaults((p) => p.env({ LC_ALL: "C" }).timeout("5m"));

async function release(name) {
  if (!(await cmd("git", "diff", "--quiet", "HEAD").succeeds())) throw new Error("Commit your changes first.");
  const version = await cmd("git", "describe", "--tags").text();
  const archive = `${name}-${version}.tar.gz`;

  const checks = [];
  for await (const file of cmd("git", "ls-files", "-z", "src/*.js").lines({ separator: "\0" })) {
    checks.push(cmd(process.execPath, "--check", file).as(file));
  }
  await parallel(checks, { progress: true });

  // If tar or gzip fails, an archive from an earlier build stays as it was.
  const pack = cmd("tar", "--create", glob("src/**/*.js"))
    .pipe("gzip", "-9")
    .stdout({ file: `out/${archive}`, atomic: true });
  await cmd("mkdir", "-p", "out").and(pack).and(sh`sha256sum ${archive} > SHA256SUMS`.cwd("out"));
  return archive;
}

const [name = "app", flag] = process.argv.slice(2);
if (flag === "--dry-run") {
  for (const { command } of (await dryRun(() => release(name))).calls) console.log(command);
} else {
  console.log(`built ${await release(name)}`);
}
