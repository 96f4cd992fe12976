import { join, posix } from "node:path";
import type { Files } from "../../../platform/git/tree.ts";
import { userCache } from "../../../platform/shell/home.ts";
import { foldersWith, inFolder } from "../folders.ts";
import type { Language, Toolchain, WorkflowStep } from "../language.ts";
import { jsonKeys } from "../manifest-sections.ts";
import { nodeFrameworks } from "./frameworks.ts";
import { hasPackages, hasTests, type Manifest, readManifest } from "./manifest.ts";
import { installation, type PackageManager, packageManagerOf } from "./package-manager.ts";
import { scriptSteps } from "./scripts.ts";

const TOOL_KEYS = [
  ...["scripts", "config", "wireit", "workspaces", "jest", "vitest", "mocha", "ava", "tap", "nyc", "c8", "babel"],
  ...["eslintConfig", "eslintIgnore", "prettier", "stylelint", "xo", "standard"],
];

async function detect(files: Files): Promise<Toolchain | undefined> {
  const manifest = await readManifest(files);
  if (!manifest) return undefined;
  const manager = await packageManagerOf(files, manifest);
  const { name } = manager;
  const isWorkspace = manifest.workspaces !== undefined || files.paths.includes("pnpm-workspace.yaml");
  const installs = name !== "npm" || hasPackages(manifest) || isWorkspace;
  const commands = (await gateScripts(manifest, files, installs)).map((script) =>
    // `bun test` is Bun's own runner, not the script.
    script === "test" && name !== "bun" ? `${name} test` : `${name} run ${script}`,
  );
  if (commands.length === 0 && isWorkspace) commands.push(...memberCommands(manager, await testedMembers(files)));
  if (commands.length === 0 && name === "bun" && files.paths.some((path) => /\.test\.[jt]sx?$/.test(path)))
    commands.push("bun test");
  const usesBunTest = /\bbun test\b/.test(`${commands} ${manifest.scripts.test}`);
  const build =
    manifest.scripts.build && installs && !commands.includes(`${name} run build`) ? `${name} run build` : undefined;
  return {
    ...(installs && installation(manager)),
    commands,
    build,
    testFile: usesBunTest ? "bun test ./{file}" : undefined,
  };
}

async function testedMembers(files: Files): Promise<string[]> {
  const members = foldersWith("package.json", files.paths).map(async (folder) => {
    const manifest = await readManifest(files, folder);
    return folder && manifest && hasTests(manifest) ? [folder] : [];
  });
  return (await Promise.all(members)).flat().sort();
}

function memberCommands({ name }: PackageManager, members: string[]): string[] {
  if (members.length === 0) return [];
  if (name === "npm") return ["npm test --workspaces --if-present"];
  if (name === "pnpm") return ["pnpm --recursive --no-bail test"];
  return members.map((folder) => inFolder(folder, `${name} run test`));
}

/** Whether the package's entry is built, and its tests may load that and not only the source. */
async function testsNeedBuild({ name, main, exports }: Manifest, files: Files): Promise<boolean> {
  const written = main || /"(\.\/[^"*]+\.[cm]?js)"/.exec(JSON.stringify(exports ?? ""))?.[1];
  const entry = written && posix.normalize(written);
  if (!entry || files.paths.some((path) => path.startsWith(entry))) return false;
  const tests = files.paths.filter((path) => /(?:^|[/._-])(?:tests?|specs?)\b.*\.[cm]?[jt]sx?$/.test(path));
  const built = entry.replace(/\/.*|\.[cm]?js$/, "");
  const loadsBuild = async (path: string): Promise<boolean> =>
    [
      ...((await files.read(path)) ?? "").matchAll(
        /(?:from|import|require\(|import\() *["']([^"']+)["']|["'`]([^"'`\s]*\/[^"'`\s]*)["'`]/g,
      ),
    ].some(
      ([, imported, mentioned = imported ?? ""]) =>
        mentioned.split("/").includes(built) ||
        (imported !== undefined &&
          (`${imported}/`.startsWith(`${name}/`) || /^\.\/?$/.test(posix.join(posix.dirname(path), imported)))),
    );
  return tests.length === 0 || (await Promise.all(tests.map(loadsBuild))).includes(true);
}

/** Other scripts join only beside tests, and only if they end, change no source and are not run by the tests anyway. */
async function gateScripts(manifest: Manifest, files: Files, installs: boolean): Promise<string[]> {
  const { scripts } = manifest;
  if (!hasTests(manifest)) return [];
  const runByTests = new Set(["test"]);
  for (const name of runByTests) {
    const body = [`pre${name}`, name, `post${name}`].map((one) => scripts[one] ?? "").join(" ");
    for (const word of body.split(/[\s;&|]+/)) if (Object.hasOwn(scripts, word)) runByTests.add(word);
  }
  const extras = [
    ...((await testsNeedBuild(manifest, files)) ? ["build"] : []),
    "typecheck",
    "type-check",
    "lint",
  ].filter((name) => {
    const script = scripts[name];
    if (!script || runByTests.has(name) || /\s(?:--(?:fix|write|apply|watch)|-w)\b/.test(script)) return false;
    return installs || script.startsWith("node ");
  });
  return [...extras, "test"];
}

export const node: Language = {
  detect,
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
    for (const name of ["pnpm", "bun"].filter(calls)) {
      const declared = await version("package.json", String.raw`"packageManager"\s*:\s*"${name}@`);
      steps.push({ run: `npm install --global ${name}@${declared ?? "latest"}` });
    }
    if (calls("yarn")) steps.push({ run: "npm install --global --force corepack" });
    return steps;
  },
};
