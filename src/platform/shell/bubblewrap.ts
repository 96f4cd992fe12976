import { execFile } from "node:child_process";
import { existsSync } from "node:fs";
import { lstat, mkdir, mkdtemp, readFile, realpath, rm, stat, writeFile } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join, relative, resolve } from "node:path";
import type { Environment } from "../../util/environment.ts";
import {
  absolute,
  credentialPaths,
  homeFolders,
  isWithin,
  listeningSockets,
  programFolders,
  runnerFolders,
  searchPath,
  withoutLogins,
} from "./home.ts";
import { expandPath, type Reach, type Sandbox, type SandboxKind, type SandboxSettings } from "./sandbox.ts";

interface Mount {
  flag: "--ro-bind" | "--bind";
  path: string;
  real: string;
}

// Without dropping capabilities, root could simply mount the files writable again.
const ISOLATION = "--unshare-pid --unshare-ipc --die-with-parent --cap-drop ALL --ro-bind / / --dev /dev --proc /proc";
const PROBE_MS = 20_000;
/** Tests that make commits need a name, and the user's own file may hold logins. */
const GIT_CONFIG = "[user]\n\tname = Bugteam\n\temail = bugteam@localhost\n[safe]\n\tdirectory = *\n";
const CERTIFICATE_VARIABLE = /CERT|CA_BUNDLE|CAINFO|CAFILE/i;
const VERSION_MANAGERS = [".asdf", ".tool-versions", ".local/share/mise", ".config/mise", ".nix-profile"];
/** Name resolution and NixOS's programs live under /run. */
const SYSTEM_FILES = ["/etc/resolv.conf", "/run/current-system"];

const probes = new Map<string, Promise<boolean>>();

/** Bubblewrap, if it works here. Containers and some kernels forbid what it needs. */
export async function findBubblewrap(env: Environment): Promise<SandboxKind | undefined> {
  const program = searchPath(env)
    .map((folder) => join(folder, "bwrap"))
    .find((path) => existsSync(path));
  if (!program) return undefined;
  if (!probes.has(program)) probes.set(program, probe(program));
  if (!(await probes.get(program))) return undefined;
  return { name: "bubblewrap", create: (settings) => Bubblewrap.create(program, settings) };
}

function probe(program: string): Promise<boolean> {
  const args = [...ISOLATION.split(" "), "--tmpfs", "/tmp", "/bin/sh", "-c", ":"];
  return new Promise((done) => execFile(program, args, { env: {}, timeout: PROBE_MS }, (error) => done(!error)));
}

/** The files that sandboxed commands see: the machine's, read-only, with the temp folders, /run and home replaced. */
class Bubblewrap implements Sandbox {
  private constructor(
    private readonly program: string,
    private readonly settings: SandboxSettings,
    private readonly emptied: string[],
    private readonly homes: string[],
    private readonly tools: { caches: string[]; installs: string[]; logins: string[] },
    /** The copy that stands in for each redacted file. */
    private readonly copies: Map<string, string>,
  ) {}

  static async create(program: string, settings: SandboxSettings): Promise<Bubblewrap> {
    const { env, scratch, redacted = [] } = settings;
    const reals = async (paths: (string | undefined)[]): Promise<string[]> =>
      absolute((await existing("--bind", paths)).map(({ real }) => real)).filter((path) => path !== "/");
    const emptied = await reals(["/tmp", "/var/tmp", "/run", tmpdir(), env.TMPDIR, ...runnerFolders(env)]);
    const named = homeFolders(env);
    const homes = await reals(named);
    const needs = named.flatMap((home) => settings.toolPaths.map((pathsOf) => ({ home, ...pathsOf(home, env) })));
    const certificates = Object.keys(env).filter((name) => CERTIFICATE_VARIABLE.test(name) && !/KEY/i.test(name));
    const tools = {
      // Caches are made only in the folder that the user's tools use.
      caches: needs.flatMap(({ home, caches }) =>
        absolute(caches).filter((path) => home === named[0] || existsSync(path)),
      ),
      installs: absolute([
        ...needs.flatMap(({ installs = [] }) => installs),
        ...named.flatMap((home) => VERSION_MANAGERS.map((name) => join(home, name))),
        ...certificates.map((name) => env[name]),
        ...(await programFolders(env, [...emptied, ...named, ...homes])),
        ...SYSTEM_FILES,
      ]),
      logins: absolute([...needs.flatMap(({ logins = [] }) => logins), ...named.map((home) => join(home, ".netrc"))]),
    };

    const home = join(scratch, "home");
    await mkdir(home, { recursive: true });
    await writeFile(join(home, ".gitconfig"), GIT_CONFIG);
    const copy = async (from: string, to: string): Promise<[string, string][]> => {
      const text = await readFile(from, "utf8").catch(() => undefined);
      if (text === undefined) return [];
      await writeFile(to, withoutLogins(text));
      return [[await realpath(from), to]];
    };
    // npx in a test script still has to find the registry.
    await copy(join(named[0] ?? home, ".npmrc"), join(home, ".npmrc"));
    const copies = await Promise.all(redacted.map((path, index) => copy(path, join(scratch, `redacted-${index}`))));
    return new Bubblewrap(program, settings, emptied, homes, tools, new Map(copies.flat()));
  }

  /** A later mount covers an earlier one. */
  async wrap(command: string, reach: Reach): Promise<[string, ...string[]]> {
    const { env } = this.settings;
    const cwd = resolve(reach.cwd);
    const expand = (path: string): string => expandPath(path, cwd, env);
    const hidden = [...this.emptied, ...this.homes];
    const isHidden = (path: string): boolean => hidden.some((folder) => path !== folder && isWithin(path, folder));

    // What lies inside cwd is writable already, and may be a link that the code under test has pointed elsewhere.
    const granted = (reach.writable ?? []).map(expand);
    const writable = [...this.tools.caches, ...granted].filter((path) => !isWithin(path, cwd));
    // A folder that cannot be made is left out; a command that needs it fails and says so.
    await Promise.allSettled(writable.map((path) => mkdir(path, { recursive: true })));
    const { installs, logins } = this.tools;
    const tools = await existing("--ro-bind", [...installs, ...(reach.isInstall ? logins : [])]);
    const readable = await existing("--ro-bind", (reach.readable ?? []).map(expand));
    const asked = [
      ...readable.filter(({ real }) => !this.emptied.includes(real)),
      ...(await existing("--bind", writable)),
      ...(await existing(reach.isReadOnly ? "--ro-bind" : "--bind", [cwd])),
    ];
    const mounts = [...outermostFirst(tools.filter(({ real }) => isHidden(real))), ...outermostFirst(asked)];

    // A link in a hidden folder vanishes with it, unless some mount brings it back.
    const all = [...tools, ...asked, ...(await existing("--bind", [env.HOME]))];
    const links = all.filter(
      ({ path, real }, index) =>
        path !== real &&
        isHidden(path) &&
        !all.some((other, at) =>
          other.path === path
            ? at < index
            : isHidden(other.path) && other.path !== env.HOME && isWithin(path, other.path),
        ),
    );
    await this.clearMountPoints([...mounts.map(({ real }) => real), ...links.map(({ path }) => path), ...logins]);

    const isVisible = (path: string): boolean => !isHidden(path) || mounts.some(({ real }) => isWithin(path, real));
    const isAsked = (path: string): boolean =>
      [...granted, cwd].some((folder) => isWithin(path, folder)) || readable.some(({ real }) => real === path);
    const secrets = [...credentialPaths(env), ...(await listeningSockets()), ...(reach.isInstall ? [] : logins)];
    const covered = absolute((await existing("--ro-bind", secrets)).map(({ real }) => real)).filter(
      (path) => isVisible(path) && !isAsked(path) && !path.startsWith("/dev/") && !hidden.includes(path),
    );
    const replacements = await Promise.all(
      hidden.toSorted((a, b) => a.length - b.length).map((path) => this.replacementOf(path)),
    );
    return [
      this.program,
      ...ISOLATION.split(" "),
      ...replacements.flat(),
      ...links.flatMap(({ path, real }) => ["--symlink", real, path]),
      ...mounts.flatMap(({ flag, real }) => [flag, real, real]),
      ...[...this.copies].flatMap(([path, copy]) => (isVisible(path) ? ["--ro-bind", copy, path] : [])),
      ...(await Promise.all(covered.map(cover))).flat(),
      ...["--chdir", await realpath(cwd).catch(() => cwd)],
      ...["/bin/sh", "-c", command],
    ];
  }

  /** The mount that takes a hidden folder's place. */
  private async replacementOf(path: string): Promise<string[]> {
    const { env, scratch } = this.settings;
    if (this.homes.includes(path)) return ["--bind", join(scratch, "home"), path];
    // Compilers work in /tmp, and a runner has far more disk than memory.
    if (path === "/tmp" && env.RUNNER_TEMP) return ["--bind", await mkdtemp(join(scratch, "tmp-")), path];
    return ["--tmpfs", path];
  }

  /** Takes out of the throw-away home any link that would misdirect a mount, and the empty files that mounts leave. */
  private async clearMountPoints(paths: readonly string[]): Promise<void> {
    const top = join(this.settings.scratch, "home");
    for (const path of new Set(paths)) {
      const home = this.homes.findLast((folder) => isWithin(path, folder));
      if (!home) continue;
      const steps: string[] = [];
      for (let at = join(top, relative(home, path)); at !== top; at = dirname(at)) steps.unshift(at);
      for (const step of steps) {
        const entry = await lstat(step).catch(() => undefined);
        if (entry?.isDirectory()) continue;
        if (entry?.isSymbolicLink() || entry?.size === 0) await rm(step, { force: true });
        break;
      }
    }
  }
}

async function cover(path: string): Promise<string[]> {
  const entry = await stat(path).catch(() => undefined);
  if (!entry) return [];
  return entry.isDirectory() ? ["--tmpfs", path] : ["--dev-bind", "/dev/null", path];
}

async function existing(flag: Mount["flag"], paths: readonly (string | undefined)[]): Promise<Mount[]> {
  const named = [...new Set(paths.flatMap((path) => (path ? [resolve(path)] : [])))];
  const found = await Promise.allSettled(named.map(async (path) => ({ flag, path, real: await realpath(path) })));
  return found.flatMap((result) => (result.status === "fulfilled" ? [result.value] : []));
}

function outermostFirst(mounts: readonly Mount[]): Mount[] {
  return mounts.toSorted((a, b) => a.real.length - b.real.length);
}
