import { once } from "node:events";
import { existsSync, readFileSync, symlinkSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { pathsNamedIn } from "../../../src/platform/shell/named-paths.ts";
import { canSandbox, folder, PATH, shellIn } from "./setup.ts";

const sandboxed = test.runIf(canSandbox);

sandboxed("writes reach the working folder, the caches and the named folders", async () => {
  const { run, cwd, home } = await shellIn();
  const result = await run("touch a ~/.npm/a ~/.cargo/registry/a ~/.agent/a", { writable: ["~/.agent"] });
  expect(result).toMatchObject({ ok: true, output: "" });
  for (const path of [cwd, `${home}/.npm`, `${home}/.agent`]) expect(existsSync(join(path, "a"))).toBe(true);
});

sandboxed("home is a throw-away folder that lasts from one command to the next", async () => {
  const HOME = folder({ ".profile": "mine", ".cargo/bin/tool": "" });
  const { run } = await shellIn({}, { env: { HOME } });
  expect((await run("mkdir -p ~/.cache/new ~/.tool && echo theirs > ~/.profile && touch ~/.cargo/lock")).output).toBe(
    "",
  );
  expect((await run("cat ~/.profile")).stdout).toBe("theirs\n");
  expect([readFileSync(join(HOME, ".profile"), "utf8"), existsSync(join(HOME, ".tool"))]).toEqual(["mine", false]);
  expect((await run("touch ~/.cargo/bin/tool")).output).toContain("Read-only");
});

sandboxed("credentials are hidden, and a registry's login is shown to set-up alone", async () => {
  const hidden = [
    ".ssh/id_ed25519",
    ".aws/credentials",
    ".config/gh/hosts.yml",
    ".git-credentials",
    ".gitconfig",
    ".docker/config.json",
    ".kube/config",
    ".cargo/credentials.toml",
  ];
  const npmrc = "registry=https://npm.example.com/\n//npm.example.com/:_authToken=hush\n";
  const HOME = folder({ ...Object.fromEntries(hidden.map((path) => [path, "hush"])), ".npmrc": npmrc });
  const git = folder({
    config: '[remote "origin"]\n\turl = https://me:hush@example.com/a\n[http]\n\textraheader = hush\n',
  });
  const { run } = await shellIn({}, { env: { HOME }, redacted: [join(git, "config")] });
  const search = `grep -rl hush ~ ${git}; cat ~/.npmrc`;
  expect((await run(search, { readable: [git] })).stdout).toBe("registry=https://npm.example.com/\n");
  const installing = await run("grep -rl hush ~ | sort", { isInstall: true });
  expect(installing.stdout).toBe(`${HOME}/.cargo/credentials.toml\n${HOME}/.npmrc\n`);
  expect((await run(search, { readable: [git] })).stdout).toBe("registry=https://npm.example.com/\n");
});

sandboxed("/run is empty, and a socket elsewhere cannot be reached", async () => {
  const shown = folder();
  const server = createServer((socket) => socket.end());
  await once(server.listen(join(shown, "socket")), "listening");
  onTestFinished(() => void server.close());
  const { run } = await shellIn();
  const connect = `node -e 'net.connect(process.argv[1], process.exit)' ${shown}/socket`;
  expect((await run(connect, { readable: [shown] })).output).toContain("ECONNREFUSED");
  expect((await run(connect, { writable: [shown] })).ok).toBe(true);
  expect((await run("find /run -type s")).output).toBe("");
});

sandboxed("a toolchain in the home folder still runs, through a link too", async () => {
  const HOME = folder({
    ".tools/v1/bin/tool": '#!/bin/sh\ncat "$(dirname "$(readlink -f "$0")")/../lib/data"',
    ".tools/v1/lib/data": "ran",
    ".local/bin/other": "",
  });
  symlinkSync(join(HOME, ".tools/v1/bin/tool"), join(HOME, ".local/bin/tool"));
  const { run } = await shellIn({}, { env: { HOME, PATH: `${HOME}/.local/bin:${PATH}` } });
  expect((await run("tool")).output).toBe("ran");
});

sandboxed("the temp folder is private, apart from what the command needs", async () => {
  const [other, shown, bin] = [folder(), folder({ note: "read" }), folder({ tool: "#!/bin/sh\necho ran" })];
  const { run } = await shellIn({}, { env: { PATH: `${bin}:${PATH}` } });
  const command = `read path; test ! -e "$path" && tool && cat ${shown}/note`;
  const { stdout } = await run(command, { input: `${other}\n`, readable: pathsNamedIn([command], {}) });
  expect(stdout).toBe("ran\nread");
  const made = await run("mktemp");
  expect([made.ok, existsSync(made.stdout.trim())]).toEqual([true, false]);
});

sandboxed("a readable folder stays read-only inside the working folder", async () => {
  const { run, cwd } = await shellIn({ ".git/config": "" });
  expect((await run("touch .git/config", { readable: [join(cwd, ".git")] })).ok).toBe(false);
});

sandboxed("a link in the working folder does not make its target writable", async () => {
  const { run, cwd, home } = await shellIn();
  symlinkSync(home, join(cwd, "out"));
  await run("touch out/a", { writable: ["out"] });
  expect(existsSync(join(home, "a"))).toBe(false);
});

sandboxed("a PATH entry may be a link in the temp folder", async () => {
  const link = join(folder(), "bin");
  symlinkSync(folder({ tool: "#!/bin/sh\necho ran" }), link);
  const { run } = await shellIn({}, { env: { PATH: `${link}:${PATH}` } });
  expect((await run("tool")).output).toBe("ran\n");
});

sandboxed("our own process is out of sight", async () => {
  const { stdout } = await (await shellIn()).run("cat /proc/[0-9]*/comm");
  expect(stdout).toContain("bwrap");
  expect(stdout).not.toContain("node");
});
