import { homedir } from "node:os";
import { resolve } from "node:path";
import type { Environment } from "../../util/environment.ts";
import type { ToolPathsOf } from "./home.ts";

export interface Reach {
  cwd: string;
  /** Not even `cwd` can be written to. */
  isReadOnly?: boolean;
  readable?: readonly string[];
  writable?: readonly string[];
  /** An installation sees the user's logins to package registries. */
  isInstall?: boolean;
}

export interface SandboxSettings {
  /** The user's whole environment. */
  env: Environment;
  toolPaths: readonly ToolPathsOf[];
  /** Where the throw-away home is kept from one command to the next. */
  scratch: string;
  /** Settings files that commands may read, but not the logins in them. */
  redacted?: readonly string[];
}

export interface Sandbox {
  /** The program and arguments that run a shell command inside it. */
  wrap(command: string, reach: Reach): Promise<[string, ...string[]]>;
}

/** A kind of sandbox that works on this machine. */
export interface SandboxKind {
  name: string;
  create(settings: SandboxSettings): Promise<Sandbox>;
}

/** A path of the configuration, which may begin with ~ or be relative to the command's folder. */
export function expandPath(path: string, cwd: string, env: Environment): string {
  return resolve(
    cwd,
    path.replace(/^(?:~|\$HOME)(?=\/|$)/, () => env.HOME ?? homedir()),
  );
}
