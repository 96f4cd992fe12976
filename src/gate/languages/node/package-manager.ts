import { LOCKS } from "package-manager-detector/constants";
import type { Files } from "../../../platform/git/tree.ts";
import { quote } from "../../../platform/shell/quote.ts";
import type { Toolchain } from "../language.ts";
import type { Manifest } from "./manifest.ts";

const BY_PRECEDENCE = ["pnpm", "yarn", "bun", "npm"] as const;

export interface PackageManager {
  name: (typeof BY_PRECEDENCE)[number];
  isLocked: boolean;
  /** Yarn 2 or later. */
  isBerry: boolean;
  /** Its package on npm, in the version that the project wants. */
  package: string;
}

/** The major version of pnpm that writes each version of its lockfile. */
const PNPM_BY_LOCKFILE: Record<string, string> = { "5.3": "6", "5.4": "7", "6.0": "8", "6.1": "8" };

/** Never the latest, which refuses older lockfiles, and overrides in package.json. */
export function pnpmForLockfile(lockfileVersion = ""): string {
  return PNPM_BY_LOCKFILE[lockfileVersion] ?? "10";
}

/** The library's own `detect` reads a disk, and there is only a git tree here, so its table of lockfiles is used. */
export async function packageManagerOf(
  files: Files,
  manifest: Pick<Manifest, "packageManager">,
): Promise<PackageManager> {
  const marks = (name: string): string[] =>
    Object.keys(LOCKS).filter((path) => LOCKS[path] === name && files.paths.includes(path));
  const [, declared, version] = /^(\w+)@(\d[\w.-]*)/.exec(manifest.packageManager) ?? [];
  const name =
    BY_PRECEDENCE.find((one) => one === declared) ?? BY_PRECEDENCE.find((one) => marks(one).length > 0) ?? "npm";
  const isLocked = marks(name).some((path) => !path.includes("workspace"));
  const isBerry =
    name === "yarn" &&
    (version
      ? !version.startsWith("1.")
      : files.paths.includes(".yarnrc.yml") || /^__metadata:/m.test((await files.read("yarn.lock")) ?? ""));
  const lockfile = name === "pnpm" ? await files.read("pnpm-lock.yaml") : undefined;
  const pnpm = pnpmForLockfile(/^lockfileVersion: ['"]?([\d.]+)/m.exec(lockfile ?? "")?.[1]);
  const usual = { pnpm, yarn: isBerry ? "4" : "1", bun: "latest", npm: "latest" }[name];
  return { name, isLocked, isBerry, package: `${isBerry ? "@yarnpkg/cli-dist" : name}@${version ?? usual}` };
}

/** A fallback gets the tests to run where the strict install does not, as a person would. */
export function installation(manager: PackageManager): Pick<Toolchain, "provide" | "setup" | "fallbacks"> {
  const { name, isLocked, isBerry } = manager;
  if (name === "npm") {
    const install = (flags: string): string => `npm ${flags} --no-audit --no-fund`;
    const usual = isLocked ? "ci" : "install --no-package-lock";
    const lenient = "install --no-save --legacy-peer-deps";
    return { setup: install(usual), fallbacks: [install(lenient), install(`${lenient} --ignore-scripts`)] };
  }
  const unlocked = isBerry ? "--no-immutable" : name === "bun" ? "--no-save" : "--no-lockfile";
  // Berry cannot run without a lockfile, so there alone one is written.
  const setup = `${name} install ${isLocked ? (isBerry ? "--immutable" : "--frozen-lockfile") : unlocked}`;
  const fetch = `npm install --prefix "$BUGTEAM_TOOLS" --no-audit --no-fund ${manager.package}`;
  const corepack = `corepack enable --install-directory "$BUGTEAM_TOOLS/node_modules/.bin" ${name}`;
  return {
    provide: { program: name, command: name === "bun" ? fetch : `${fetch} || ${corepack}` },
    setup,
    fallbacks: [`${setup} ${isBerry ? "--mode=skip-build" : "--ignore-scripts"}`],
  };
}

/** The command that runs a package's script. `args` are already quoted. */
export function runScript({ name }: PackageManager, script: string, args: readonly string[] = []): string {
  // `bun test` is Bun's own runner, not the script.
  const run = script === "test" && name !== "bun" ? "test" : `run ${quote(script)}`;
  const separator = name === "npm" && args.length > 0 ? ["--"] : [];
  return [name, run, ...separator, ...args].join(" ");
}

/** The start of a command that runs an installed program, and never fetches one. */
export function runProgram({ name }: PackageManager, program: string): string {
  return `${{ npm: "npx --no --", pnpm: "pnpm exec", yarn: "yarn run", bun: "bun run" }[name]} ${program}`;
}

/** Runs a part of a script by itself, with the PATH that the package manager gives to scripts. */
export function runPart({ isBerry }: PackageManager, part: string): string {
  if (/^(?:npm|npx|pnpm|yarn|bun|node) /.test(part)) return part;
  return isBerry ? `yarn exec ${quote(part)}` : `export PATH="$PWD/node_modules/.bin:$PATH" && ${part}`;
}
