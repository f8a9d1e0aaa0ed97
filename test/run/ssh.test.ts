import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { tmpdir, userInfo } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { cmd, EOF, secret, ssh } from "pipewright";
import { arbArg, arbArgv } from "pipewright/testing";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { bash, endings, failure, LINUX, PROPERTY_TIMEOUT, runs, scratch, script } from "../support/fixtures.js";
import { freePort } from "../support/servers.js";

const SSHD = "/usr/sbin/sshd";
const CAN_LOG_IN = existsSync(SSHD) && !/nologin|false/.test(userInfo().shell);
/** sshd gives a terminal to the group "tty". That takes root, unless new terminals are that group's already. */
const CAN_GIVE_TERMINALS =
  process.getuid() === 0 || !LINUX || /^devpts .*\bgid=/m.test(readFileSync("/proc/mounts", "utf8"));

const probe = script('printf "%s\\0" "${PWD##*/}" "$V" "$@"');
const awkward = fc.record({
  argv: arbArgv(),
  V: arbArg(),
  name: arbArg().map((name) => `d${name.replaceAll("/", "_")}`),
});

/** Checks that a directory's name, a variable and arguments all come back from `run`. */
const arrivesIntact = (dir, run) =>
  fc.asyncProperty(awkward, async ({ argv, V, name }) => {
    dir.write(`${name}/f`, "");
    const { stdout } = await run(probe.args(argv).env({ V }).cwd(dir.at(name)));
    expect(stdout).toBe([name, V, ...argv].map((each) => `${each}\0`).join(""));
  });

test("the remote command line means the same to sh and to bash", { timeout: PROPERTY_TIMEOUT }, async () => {
  // This client hands the command line to a local shell, as sshd would.
  const client = (shell) => `#!/bin/sh\nfor line; do :; done\nexec ${shell} -c "$line"`;
  const dir = scratch({ "via-sh": client("sh"), "via-bash": client("bash") });
  const at = (name) => ssh("host", { program: dir.at(name) });
  const inScratch = (remote) => bash(String(remote)).cwd(dir.path).env({ HOME: dir.path });
  await fc.assert(
    arrivesIntact(dir, (command) => command.via(at("via-sh"))),
    runs(60),
  );
  await fc.assert(
    arrivesIntact(dir, (command) => inScratch(command.via(at("via-bash")))),
    runs(30),
  );
});

describe.runIf(CAN_LOG_IN)("via a real sshd (skipped without openssh-server or a login shell)", () => {
  let [folder, server, options, remote] = [];

  beforeAll(async () => {
    // As root, Debian's sshd insists on this empty directory, which only its service would make.
    if (process.getuid() === 0 && existsSync("/run")) mkdirSync("/run/sshd", { recursive: true, mode: 0o755 });
    folder = realpathSync(mkdtempSync(join(tmpdir(), "pw-sshd-")));
    const at = (name) => join(folder, name);
    for (const key of ["host", "user", "stranger"])
      await cmd("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", at(key));
    const port = await freePort();
    const settings = [
      `ListenAddress 127.0.0.1:${port}`,
      `HostKey ${at("host")}`,
      `AuthorizedKeysFile ${at("user.pub")}`,
      `SetEnv HOME=${folder}`,
      `Banner ${at("banner")}`,
    ];
    const fixed = [
      "PidFile none",
      "StrictModes no",
      "UsePAM no",
      "PermitUserRC no",
      "PasswordAuthentication no",
      "KexAlgorithms curve25519-sha256",
    ];
    writeFileSync(at("banner"), "");
    writeFileSync(at("config"), [...settings, ...fixed].join("\n"));
    // A run that outlasts the tests would blur their count of the portable engine's descriptors, so this is none.
    server = spawn(SSHD, ["-D", "-e", "-f", at("config")], { stdio: ["ignore", "ignore", "pipe"] });
    await new Promise((resolve, reject) => {
      server.once("exit", reject).stderr.on("data", (text) => text.includes("Server listening") && resolve());
    });
    const client = {
      UserKnownHostsFile: at("known"),
      StrictHostKeyChecking: "accept-new",
      BatchMode: "yes",
      IdentitiesOnly: "yes",
    };
    options = { port, identity: at("user"), config: "/dev/null", options: client };
    remote = ssh("127.0.0.1", options);
  });

  afterAll(async () => {
    if (server?.kill()) await once(server, "exit");
    rmSync(folder, { recursive: true });
  });

  test.runIf(CAN_GIVE_TERMINALS)("terminal: true gives a terminal, on which a password can be typed", async () => {
    const withTerminal = ssh("127.0.0.1", { ...options, terminal: true });
    expect(await cmd("tty").via(withTerminal).text()).toMatch(/^\/dev\/pts\/\d+$/);
    expect((await failure(cmd("cat").input("x").via(withTerminal))).message).toContain("it is fed data");
    const session = cmd("bash", "-c", 'read -sp "Password: " p; echo "got ${#p}"').via(withTerminal).pty().open();
    await session.expect("Password: ");
    await session.sendPassword("~.hunter2");
    expect((await session.expect(EOF)).before.trim()).toBe("got 9");
    await session.wait();
  });

  test.runIf(LINUX)("stopping the run that opened a shared connection spares its jump host", async () => {
    const { port, identity, options: client } = options;
    const config = [
      `Port ${port}`,
      `IdentityFile ${identity}`,
      ...Object.entries(client).map((pair) => pair.join(" ")),
    ];
    const shared = [
      `ControlPath ${join(folder, "mux")}`,
      "ControlMaster auto",
      "ControlPersist 60",
      "ProxyJump 127.0.0.1",
    ];
    writeFileSync(join(folder, "jump"), [...config, "Host target", "HostName 127.0.0.1", ...shared].join("\n"));
    const target = ssh("target", { config: join(folder, "jump") });
    const first = cmd("cat").via(target).open();
    await first.ask("up", "\n");
    const second = cmd("cat").via(target).open();
    try {
      await second.ask("up", "\n");
      await first.stop();
      expect(await second.ask("still here", "\n")).toBe("still here");
    } finally {
      await second.stop();
      await cmd("ssh", "-F", join(folder, "jump"), "-O", "exit", "target").nothrow();
    }
  });

  test("argv, cwd and env arrive intact", { timeout: PROPERTY_TIMEOUT }, async () => {
    await fc.assert(
      arrivesIntact(scratch(), (command) => command.via(remote)),
      runs(6),
    );
    expect(
      await cmd("env")
        .cleanEnv()
        .env({ T: secret("a'b") })
        .via(remote)
        .text(),
    ).toBe("T=a'b");
  });

  test("each stage has its own status and stderr, and local stages mix in", async () => {
    const there = script('test -n "$SSH_CONNECTION" && cat; echo one >&2; exit 3')
      .pipe(script("rev; echo two >&2"))
      .via(remote);
    const result = await cmd("echo", "abc").pipe(there).nothrow();
    expect([result.stdout, endings(result), result.stages.map(({ stderr }) => stderr)]).toEqual([
      "cba\n",
      [0, 3, 0],
      ["", "one\n", "two\n"],
    ]);
  });

  test("a reader that finishes ends a remote writer, and that is fine", async () => {
    expect(await cmd("yes").via(remote).pipe("head", "-n1").text()).toBe("y");
  });

  test("a connection failure reads differently from a remote 255", async () => {
    const refused = await failure(cmd("true").via(ssh("127.0.0.1", { ...options, port: await freePort() })));
    const denied = await failure(cmd("true").via(ssh("127.0.0.1", { ...options, identity: join(folder, "stranger") })));
    expect(refused.message).toMatch(/could not start: the ssh connection to "127.0.0.1" failed: .*Connection refused/);
    expect(denied.stage.status).toMatchObject({
      kind: "unstarted",
      code: "ESSH",
      reason: expect.stringContaining("Permission denied"),
    });
    expect((await failure(script("exit 255").via(remote))).message).toContain("(sh) exited with code 255");
    expect((await failure(cmd("no-such-program").via(remote))).result.exitCode).toBe(127);
  });

  const withOptions = (more, port = options.port) =>
    ssh("127.0.0.1", { ...options, port, options: { ...more, ...options.options } });

  test("a link that is cut after the command has run is not reported as unstarted", async () => {
    const sockets = [];
    const relay = createServer((client) => {
      sockets.push(client, connect(options.port, "127.0.0.1"));
      client.pipe(sockets.at(-1)).pipe(client);
    }).listen(0, "127.0.0.1");
    await once(relay, "listening");
    const session = script("echo ran; cat").via(withOptions({}, relay.address().port)).open();
    await session.expect("ran");
    for (const socket of sockets) socket.destroy();
    await session.expect(EOF, { from: "stdout" });
    const { stage } = await failure(session.wait());
    await once(relay.close(), "close");
    expect([stage.status, stage.stderr]).toEqual([
      { kind: "exited", code: 255 },
      expect.stringMatching(/closed|pipe|reset/),
    ]);
  });

  test("a warning from ssh does not make a remote 255 unstarted", async () => {
    const warned = ssh("127.0.0.1", {
      ...options,
      options: { ...options.options, UserKnownHostsFile: "/dev/null/none" },
    });
    expect(endings(await script("exit 255").via(warned).nothrow())).toEqual([255]);
  });

  test("LogLevel decides whether a banner is shown", async () => {
    writeFileSync(join(folder, "banner"), "Welcome\n");
    const shown = [await cmd("true").via(remote), await cmd("true").via(withOptions({ LogLevel: "ERROR" }))];
    writeFileSync(join(folder, "banner"), "");
    expect(shown.map(({ stderr }) => stderr)).toEqual(["Welcome\n", ""]);
  });

  test("stopping one run leaves a shared master, and the other run, alone", async () => {
    const ControlPath = join(folder, "master");
    const shared = script("echo ready; cat").via(
      withOptions({ ControlMaster: "auto", ControlPersist: 60, ControlPath }),
    );
    const first = shared.open();
    await first.expect("ready");
    const second = shared.open();
    await second.expect("ready\n");
    await first.stop();
    expect(await second.ask("alive", "\n")).toBe("alive");
    await second.wait();
    await cmd("ssh", "-F", "/dev/null", "-S", ControlPath, "-O", "exit", "127.0.0.1");
  });

  test("stopping closes the connection, which the remote command sees as EOF", async () => {
    const fifo = scratch().at("fifo");
    await cmd("mkfifo", fifo);
    const session = script('echo ready; cat; echo closed > "$1"', fifo).via(remote).open();
    await session.expect("ready");
    expect((await session.stop()).stoppedBy).toBe("stop");
    expect(await cmd("cat", fifo).text()).toBe("closed");
  });
});
