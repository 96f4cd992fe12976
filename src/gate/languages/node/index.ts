import { join } from "node:path";
import type { Files } from "../../../platform/git/tree.ts";
import { userCache } from "../../../platform/shell/home.ts";
import type { Language, Toolchain, WorkflowStep } from "../language.ts";
import { jsonKeys } from "../manifest-sections.ts";
import { installBuilds, outputScript, testsLoadBuild } from "./builds.ts";
import { checkScripts, endsByItself, formatScript, runTests, testScript } from "./checks.ts";
import { nodeFrameworks } from "./frameworks.ts";
import { hasPackages, readManifest, scriptsRunBy, wholeScript } from "./manifest.ts";
import { installation, packageManagerOf, pnpmForLockfile, runScript } from "./package-manager.ts";
import { scriptSteps } from "./scripts.ts";
import { findWorkspace } from "./workspace.ts";

const TOOL_KEYS = [
  ...["scripts", "config", "wireit", "workspaces", "jest", "vitest", "mocha", "ava", "tap", "nyc", "c8", "babel"],
  ...["eslintConfig", "eslintIgnore", "prettier", "stylelint", "xo", "standard"],
];

const ENTERS_SUBFOLDER = /(?:^|[\s"'(])(?:cd|--prefix|--cwd|--dir|-C)[ =]\S+/;

async function detect(files: Files): Promise<Toolchain | undefined> {
  const manifest = await readManifest(files);
  if (!manifest) return undefined;
  const manager = await packageManagerOf(files, manifest);
  const isWorkspace = manifest.workspaces !== undefined || files.paths.includes("pnpm-workspace.yaml");
  const installs = manager.name !== "npm" || hasPackages(manifest) || isWorkspace;
  const canRun = (script: string): boolean => installs || manifest.scripts[script]?.startsWith("node ") === true;
  const run = (script: string): string => runScript(manager, script);

  const test = testScript(manifest);
  const canBuild = endsByItself(manifest.scripts.build);
  const isBuiltByTests = test !== undefined && scriptsRunBy(test, manifest).has("build");
  const needsBuild = test && canBuild && !isBuiltByTests && canRun("build") && (await testsLoadBuild(manifest, files));
  const requiredBuild = needsBuild ? [run("build")] : [];
  const commands = test
    ? [...requiredBuild, ...checkScripts(manifest).filter(canRun).map(run), runTests(manager, manifest, test)]
    : [];
  if (!test && manager.name === "bun" && files.paths.some((path) => /\.test\.[jt]sx?$/.test(path)))
    commands.push("bun test");

  const builder = await outputScript(manifest, files);
  const format = formatScript(manifest);
  return {
    ...(installs && installation(manager)),
    packageName: manifest.name || undefined,
    commands,
    requiredBuild,
    exportedBuild: builder ? [run(builder)] : [],
    installBuild: installs ? installBuilds(manifest, manager) : [],
    build: canBuild && installs && !needsBuild ? run("build") : undefined,
    format: format && canRun(format) ? run(format) : undefined,
    testFile: /\bbun test\b/.test(`${commands} ${manifest.scripts.test}`) ? "bun test ./{file}" : undefined,
    entersSubfolders: test !== undefined && ENTERS_SUBFOLDER.test(wholeScript(test, manifest)),
  };
}

export const node: Language = {
  detect,
  findWorkspace,
  manifests: /^package\.json$/,
  stepsOf: scriptSteps,
  frameworks: [nodeFrameworks],
  testFiles: [
    /(?:^|[/._-])(?:tests?|spec)\.[cm]?[jt]sx?$/,
    /(?:^|\/)test[_-][^/]*\.[cm]?[jt]sx?$/,
    /\.(?:test-d|cy)\.[jt]sx?$/,
  ],
  inlineTest: { files: /\.[cm]?[jt]sx?$/, start: /^if \(import\.meta\.vitest\b/ },
  dependencyFiles:
    /(?:^|\/)(?:package(?:-lock)?\.json|npm-shrinkwrap\.json|pnpm-(?:lock|workspace)\.yaml|yarn\.lock|bun\.lockb?|\.npmrc|\.yarnrc(?:\.yml)?)$/,
  toolSettings: [
    "{vitest,vite,jest,playwright,cypress,ava,eslint,prettier,stylelint,babel}.config.*",
    "{vitest,jest}.*.config.*",
    "{vitest,jest}.{workspace,projects}.*",
    "{karma.conf.*,jasmine.json,mocha.opts,bunfig.toml,node.config.json,turbo.json,nx.json,.pnpmfile.cjs}",
    ".{mocha,nyc,c8,tap,eslint,prettier,stylelint,babel,oxlint,npm,yarn}rc{,.*}",
    ".{eslint,prettier,stylelint}ignore",
    "{tsconfig,jsconfig}{,.*,-*}.json",
    "{biome,deno}.{json,jsonc}",
  ],
  embeddedSettings: (name, text) => (name === "package.json" ? jsonKeys(text, TOOL_KEYS) : undefined),
  missingName: [
    /(?:provide an export named|Export named|Named export|export of name) ['"]([\w$]+)/g,
    /(?:Cannot find (?:module|package)|Failed to resolve import|Failed to load url) ['"]?(?:[^\s'"]*\/)?([\w-]+)/g,
    /([\w$]{1,100})\)? is not (?:a function|a constructor|defined)/g,
  ],
  compileError: /\berror\b.{0,20}\bTS\d{4,5}:/,
  variables:
    "NVM_DIR|(?:VOLTA|PNPM|COREPACK)_HOME|BUN_INSTALL(?:_CACHE_DIR)?|YARN_CACHE_FOLDER|COREPACK_ENABLE_[A-Z_]+" +
    "|NPM_CONFIG_(?:CACHE|STORE_DIR|CAFILE|USERCONFIG)|(?:NPM_CONFIG|COREPACK_NPM|BUN_CONFIG|YARN)_REGISTRY|YARN_NPM_REGISTRY_SERVER",
  toolPaths(home, env) {
    const data = env.XDG_DATA_HOME || join(home, ".local/share");
    const cache = userCache(home, env);
    const npm = (name: string): string | undefined =>
      env[`npm_config_${name}`] || env[`NPM_CONFIG_${name.toUpperCase()}`];
    return {
      caches: [
        npm("cache") || join(home, ".npm"),
        npm("store_dir") || join(env.PNPM_HOME || join(data, "pnpm"), "store"),
        env.YARN_CACHE_FOLDER || join(cache, "yarn"),
        env.XDG_DATA_HOME ? join(data, "yarn/berry") : join(home, ".yarn/berry"),
        env.BUN_INSTALL_CACHE_DIR || join(env.BUN_INSTALL || join(home, ".bun"), "install/cache"),
        env.COREPACK_HOME || join(cache, "node/corepack"),
        ...["pnpm", "node-gyp"].map((name) => join(cache, name)),
      ],
      installs: [env.VOLTA_HOME || join(home, ".volta"), join(cache, "ms-playwright"), join(cache, "Cypress")],
      logins: [
        ...[".npmrc", ".yarnrc", ".yarnrc.yml", ".bunfig.toml", ".config/pnpm/rc"].map((name) => join(home, name)),
        npm("userconfig"),
      ],
    };
  },
  async workflowSteps({ has, calls, version }) {
    if (!has("package.json")) return [];
    const wanted = (await version(".nvmrc")) ?? (await version(".node-version")) ?? "lts/*";
    const steps: WorkflowStep[] = [
      { uses: "actions/setup-node@v5", with: { "node-version": wanted, "package-manager-cache": false } },
    ];
    const usual = { pnpm: pnpmForLockfile(await version("pnpm-lock.yaml", `^lockfileVersion: ['"]?`)), bun: "latest" };
    for (const name of (["pnpm", "bun"] as const).filter(calls)) {
      const declared = await version("package.json", String.raw`"packageManager"\s*:\s*"${name}@`);
      steps.push({ run: `npm install --global ${name}@${declared ?? usual[name]}` });
    }
    if (calls("yarn")) steps.push({ run: "npm install --global --force corepack" });
    return steps;
  },
};
