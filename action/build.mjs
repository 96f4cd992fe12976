import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import { APP_PACKAGES, CLI_PACKAGES } from "./packages.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));

// Named one by one, so that no input, token or key reaches the build.
const BUILD_VARIABLES =
  /^(HOME|USERPROFILE|APPDATA|SYSTEMROOT|TMPDIR|TEMP|NODE_EXTRA_CA_CERTS|(HTTPS?|NO)_PROXY|NPM_CONFIG_(REGISTRY|CACHE))$/i;

/** The manifest with only what the Action's bundle is made from. `npm ci` skips the rest of the lockfile. */
function narrowed({ dependencies, devDependencies, ...rest }) {
  const needed = Object.entries(dependencies).filter(([name]) => ![...APP_PACKAGES, ...CLI_PACKAGES].includes(name));
  const tools = Object.entries(devDependencies).filter(([name]) => ["esbuild", "typescript-api"].includes(name));
  return { ...rest, dependencies: Object.fromEntries(needed), devDependencies: Object.fromEntries(tools) };
}

/** Builds dist/action.js in a copy, and says whether that worked. */
export function build(given) {
  const env = Object.fromEntries(Object.entries(given).filter(([name]) => BUILD_VARIABLES.test(name)));
  env.PATH = [given.PATH, dirname(process.execPath)].join(delimiter);
  const cwd = mkdtempSync(join(given.RUNNER_TEMP || tmpdir(), "bugteam-build-"));
  try {
    for (const name of ["action", "scripts", "src", "package-lock.json", ".npmrc"])
      cpSync(join(root, name), join(cwd, name), { recursive: true });
    const manifest = JSON.parse(readFileSync(join(root, "package.json"), "utf8"));
    writeFileSync(join(cwd, "package.json"), JSON.stringify(narrowed(manifest)));
    const steps = [
      ["npm", "ci", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"],
      [process.execPath, "scripts/build.mjs", "--action"],
    ];
    const isBuilt = steps.every(
      ([program, ...args]) => spawnSync(program, args, { cwd, env, stdio: "inherit" }).status === 0,
    );
    if (isBuilt) cpSync(join(cwd, "dist"), join(root, "dist"), { recursive: true });
    return isBuilt;
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}
