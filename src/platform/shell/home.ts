import { existsSync } from "node:fs";
import { readdir, readFile, realpath } from "node:fs/promises";
import { userInfo } from "node:os";
import { basename, delimiter, dirname, isAbsolute, join } from "node:path";
import type { Environment } from "../../util/environment.ts";

type Paths = (string | undefined)[];

/** What a language's tools need of the user's files. The rest of the home folder is hidden from them. */
export interface ToolPaths {
  /** Writable. Never a tool's whole folder, which also holds programs and settings. */
  caches?: Paths;
  /** Working folders, which a throw-away home provides. Where there is none, the real ones are writable. */
  working?: Paths;
  installs?: Paths;
  /** Files that may hold a registry's login. Only set-up sees them. */
  logins?: Paths;
}

export type ToolPathsOf = (home: string, env: Environment) => ToolPaths;

const CREDENTIAL_VARIABLES = [
  ...["SSH_AUTH_SOCK", "GH_CONFIG_DIR", "DOCKER_CONFIG", "KUBECONFIG", "GIT_CONFIG_GLOBAL", "GNUPGHOME"],
  ...["AWS_CONFIG_FILE", "AWS_SHARED_CREDENTIALS_FILE", "AWS_WEB_IDENTITY_TOKEN_FILE", "AZURE_CONFIG_DIR"],
  ...["CLOUDSDK_CONFIG", "GOOGLE_APPLICATION_CREDENTIALS"],
];
const RUNNER_SECRETS = [".credentials", ".credentials_rsaparams", "_diag"];
/** Their programs lie beside data that no project needs. */
const SHARED_FOLDERS = [".local", ".config", ".cache", ".cargo", ".docker", ".claude", ".azure", "go"];

export function userCache(home: string, env: Environment): string {
  return env.XDG_CACHE_HOME || join(home, ".cache");
}

export const isWithin = (path: string, folder: string): boolean => path === folder || path.startsWith(`${folder}/`);

export const absolute = (paths: Paths = []): string[] => [
  ...new Set(paths.flatMap((path) => (path && isAbsolute(path) ? [path] : []))),
];

export const searchPath = (env: Environment): string[] => absolute(env.PATH?.split(delimiter));

/** HOME, and the account's own folder, where Java and ssh look whatever HOME says. */
export function homeFolders(env: Environment): string[] {
  let account: string | undefined;
  try {
    account = userInfo().homedir;
  } catch {
    // A container may run as a user that has no account.
  }
  return absolute([env.HOME, account]).filter((path) => path !== "/" && existsSync(path));
}

/** Credentials that the user keeps outside the home folder. */
export function credentialPaths(env: Environment): string[] {
  const configured = ["gh", "git", "gcloud"].map((name) => env.XDG_CONFIG_HOME && join(env.XDG_CONFIG_HOME, name));
  // A runner's installation holds _work/_temp. With its key, a program could take the runner's later jobs.
  const runner = RUNNER_SECRETS.map((name) => env.RUNNER_TEMP && join(env.RUNNER_TEMP, "../..", name));
  return absolute([...CREDENTIAL_VARIABLES.flatMap((name) => env[name]?.split(delimiter)), ...configured, ...runner]);
}

/** Where other steps of a workflow leave tokens: in their scripts, their outputs and a checkout's settings. */
export function runnerFolders(env: Environment): string[] {
  return absolute([env.RUNNER_TEMP, env.GITHUB_WORKSPACE]);
}

/** The programs on the PATH that lie in hidden folders, each with the installation around it. */
export async function programFolders(env: Environment, hidden: readonly string[]): Promise<string[]> {
  const isHidden = (path: string): boolean => hidden.some((folder) => isWithin(path, folder));
  const entries = searchPath(env).filter(isHidden);
  const linked = entries.map(async (entry) => {
    const links = (await readdir(entry, { withFileTypes: true }).catch(() => [])).filter((one) => one.isSymbolicLink());
    const targets = await Promise.all(links.map(({ name }) => realpath(join(entry, name)).catch(() => "")));
    return targets.filter(isHidden).map((target) => dirname(target));
  });
  return [...entries, ...(await Promise.all(linked)).flat()].flatMap((folder) => {
    const parent = dirname(folder);
    const isInstallation =
      /^(?:bin|shims|libexec)$/.test(basename(folder)) && !SHARED_FOLDERS.includes(basename(parent));
    return [folder, ...(isInstallation ? [parent] : [])].filter((path) => !hidden.includes(path));
  });
}

/** The sockets that programs on this machine listen on. A read-only mount does not stop a connection to one. */
export async function listeningSockets(): Promise<string[]> {
  const table = await readFile("/proc/net/unix", "utf8").catch(() => "");
  return absolute([...table.matchAll(/^(?:\S+ +){7}(\/.*)$/gm)].map(([, path]) => path));
}

/** A settings file of git or npm without what could be a login. */
export function withoutLogins(settings: string): string {
  return settings
    .replace(/^[^=\n]*(?:auth|token|password|extraheader|helper|cookie|key)[^=\n]*=.*\n?/gim, "")
    .replace(/(?<=:\/\/)[^/\s]*@/g, "");
}
