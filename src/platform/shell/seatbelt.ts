import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { mkdir, mkdtemp, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { promisify } from "node:util";
import { wrapCommandWithSandboxMacOS } from "@anthropic-ai/sandbox-runtime/dist/sandbox/macos-sandbox-utils.js";
import { type Environment, temporaryFolder } from "../../util/environment.ts";
import { absolute, credentialPaths, homeFolders, isWithin, runnerFolders } from "./home.ts";
import { quote } from "./quote.ts";
import { expandPath, type Reach, type SandboxKind, type SandboxSettings } from "./sandbox.ts";

/** Seatbelt can refuse a file but not replace it, and tools fail where all of the home folder is refused. */
const HOME_SECRETS = [
  ...[".ssh", ".gnupg", ".aws", ".azure", ".kube", ".docker", ".git-credentials"],
  ...[".config/gh", ".config/gcloud", ".local/share/bugteam", "Library/Keychains", "Library/Cookies"],
];
const DEVICES = ["/dev/stdout", "/dev/stderr", "/dev/null", "/dev/tty", "/dev/dtracehelper"];
const PROBE_MS = 20_000;

/** The JDK on macOS ignores TMPDIR, and its own choice of folder is not writable. */
export function exportTemporaryFolder(path: string): string {
  return `export TMPDIR=${quote(path)}\nexport JAVA_TOOL_OPTIONS="-Djava.io.tmpdir=\\"$TMPDIR\\" $JAVA_TOOL_OPTIONS"`;
}

/** The shell command that runs `command` under macOS's sandbox-exec. */
export async function underSeatbelt(command: string, reach: Reach, settings: SandboxSettings): Promise<string> {
  const { env, scratch, toolPaths } = settings;
  const expand = (paths: readonly string[] = []): string[] => paths.map((path) => expandPath(path, reach.cwd, env));
  const homes = homeFolders(env);
  const needs = homes.flatMap((home) => toolPaths.map((pathsOf) => pathsOf(home, env)));
  const inHomes = (names: string[]): string[] => homes.flatMap((home) => names.map((name) => join(home, name)));
  const logins = absolute([...needs.flatMap(({ logins = [] }) => logins), ...inHomes([".netrc"])]);
  const temporary = join(scratch, "tmp");
  await mkdir(temporary, { recursive: true });
  const own = [temporary, ...expand(reach.writable)];
  const toolFolders = needs.flatMap(({ caches = [], working = [] }) => [...caches, ...working]);
  const caches = absolute([...toolFolders, ...inHomes(["Library/Caches"])]);
  // A command may make its cache, but not the folder around it, such as ~/.gradle. If that fails here, the command says so.
  const inOwnHome = caches.filter((path) => env.HOME && isWithin(path, env.HOME));
  await Promise.allSettled(inOwnHome.map((path) => mkdir(dirname(path), { recursive: true })));
  return wrapCommandWithSandboxMacOS({
    command: `${exportTemporaryFolder(temporary)}\n${command}`,
    binShell: "/bin/sh",
    needsNetworkRestriction: false,
    // Go and other programs check certificates through a system service.
    enableWeakerNetworkIsolation: true,
    allowPty: true,
    allowGitConfig: true,
    readConfig: {
      denyOnly: [
        ...inHomes(HOME_SECRETS),
        ...credentialPaths(env),
        ...runnerFolders(env),
        ...(reach.isInstall ? [] : logins),
      ],
      allowWithinDeny: [reach.cwd, ...own, ...expand(reach.readable)],
    },
    writeConfig: {
      allowOnly: [...DEVICES, ...own, ...caches, ...(reach.isReadOnly ? [] : [reach.cwd])],
      denyWithinAllow: [],
    },
  });
}

let probed: Promise<boolean> | undefined;

/** macOS's sandbox, if it works here. It cannot be used from inside another. */
export async function findSeatbelt(env: Environment): Promise<SandboxKind | undefined> {
  probed ??= probe(env);
  if (!(await probed)) return undefined;
  return {
    name: "macOS's sandbox",
    create: async (settings) => ({
      wrap: async (command, reach) => ["/bin/sh", "-c", await underSeatbelt(command, reach, settings)],
    }),
  };
}

/** It counts only if it allows one write and refuses another. */
async function probe(env: Environment): Promise<boolean> {
  const scratch = await mkdtemp(join(temporaryFolder(env), "bugteam-scratch-"));
  const cwd = join(scratch, "work");
  try {
    await mkdir(cwd);
    const command = await underSeatbelt("touch inside ../outside", { cwd }, { env, scratch, toolPaths: [] });
    await promisify(execFile)("/bin/sh", ["-c", command], { cwd, env: { PATH: env.PATH }, timeout: PROBE_MS }).catch(
      () => {},
    );
    return existsSync(join(cwd, "inside")) && !existsSync(join(scratch, "outside"));
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}
