import { execFile } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import { expect, test } from "vitest";
import { COST, libManifest, testOf, USES_TAX, WITH_TAX } from "../multi-repo/sets/packages.ts";
import { trio } from "../multi-repo/sets/setup.ts";
import { npmRegistry } from "../support/npm-registry.ts";
import { type Files, scratch, writeFiles } from "../support/project.ts";
import { toolEnv } from "./setup.ts";

const NO_NODE = { "package.json": null, "index.js": null };

/** Builds a wheel with nothing from an index. */
const BACKEND = `import zipfile

def build_wheel(folder, config_settings=None, metadata_directory=None):
    name, info = "acme_prices-VERSION-py3-none-any.whl", "acme_prices-VERSION.dist-info/"
    with zipfile.ZipFile(folder + "/" + name, "w") as wheel:
        wheel.write("prices.py")
        wheel.writestr(info + "METADATA", "Metadata-Version: 2.1\\nName: acme-prices\\nVersion: VERSION\\n")
        wheel.writestr(info + "WHEEL", "Wheel-Version: 1.0\\nRoot-Is-Purelib: true\\nTag: py3-none-any\\n")
        wheel.writestr(info + "RECORD", "")
    return name
`;

/** Runs a command on some files, and gives their folder. */
async function shell(command: string, files: Files, env = {}) {
  const cwd = scratch();
  writeFiles(cwd, files);
  await promisify(execFile)("sh", ["-c", `${command} >&2`], { cwd, env: { ...toolEnv(), CI: undefined, ...env } });
  return cwd;
}

/** The service's gate passes with the library's head and commits nothing of it. Then both merge. */
async function testAndMerge({ cli, env, pulls, audit, github }, more = {}, publish = async () => {}) {
  Object.assign(env, toolEnv(), more);
  const head = pulls.service.headSha;
  const report = JSON.parse((await cli("run", "--pr", "acme/service#1", "--format", "json")).stdout);
  expect(
    [report.exit, report.gate, pulls.service.headSha],
    JSON.stringify([report.reason, report.findings]),
  ).toMatchObject([
    "converged",
    { setAside: [], hints: ["The gate ran with acme/lib#1 in place of the released lib."] },
    head,
  ]);
  await audit("lib");
  for (const pull of [pulls.lib, pulls.service]) pull.addReview("lead", { event: "APPROVE" });
  await publish();
  const { stdout } = await cli("set", "merge", "--pr", "acme/service#1");
  expect(github.merges, stdout).toEqual(["lib#1", "service#1"]);
}

test.each([
  ["pnpm@10.18.0", "pnpm@10.18.0", "pnpm-lock.yaml"],
  ["yarn@1.22.22", "yarn@1.22.22", "yarn.lock"],
  ["yarn@4.12.0", "@yarnpkg/cli-dist@4.12.0", "yarn.lock"],
])("%s", async (packageManager, tool, lockfile) => {
  const registry = await npmRegistry();
  const publish = (version, code) => registry.publish({ "package.json": libManifest(version), "dist/index.js": code });
  publish("1.0.0", COST);
  const yarnrc = `npmScopes: { acme: { npmRegistryServer: "${registry.url}" } }\nunsafeHttpWhitelist: [127.0.0.1]\nenableGlobalCache: false\nenableMirror: false\n`;
  const settings = {
    ".npmrc": registry.npmrc,
    ".gitignore": "node_modules\ndist\n.yarn\n.pnp.*\n",
    ...(tool.startsWith("@") && { ".yarnrc.yml": yarnrc }),
  };
  const manifest = {
    name: "@acme/service",
    type: "module",
    packageManager,
    scripts: { test: "node --test" },
    dependencies: { "@acme/lib": "^1.0.0" },
  };
  const service = {
    ...settings,
    "package.json": `${JSON.stringify(manifest, null, 2)}\n`,
    "test/total.test.js": testOf("doubles", "total(2)", 4),
  };
  const caches = { XDG_CACHE_HOME: scratch(), XDG_DATA_HOME: scratch() };
  const installed = await shell(`npx --yes -p ${tool} ${packageManager.replace(/@.*/, "")} install`, service, caches);
  const managed = (version) => JSON.stringify({ ...JSON.parse(libManifest(version)), packageManager });
  const scene = await trio({
    open: ["lib", "service"],
    base: {
      lib: { ...settings, "package.json": managed("1.0.0"), "src/index.js": COST },
      service: { ...service, [lockfile]: readFileSync(join(installed, lockfile), "utf8") },
    },
    changes: { lib: { "package.json": managed("1.1.0"), "src/index.js": WITH_TAX }, service: USES_TAX },
  });
  await testAndMerge(scene, caches, async () => publish("1.1.0", WITH_TAX));
  expect(scene.repos.service.file("main", lockfile)).toContain("1.1.0");
  expect(scene.repos.service.bare.run(["diff", "--name-only", "pricing^", "pricing"])).toBe(
    `package.json\n${lockfile}`,
  );
});

test("Go, from a replace that must not merge", async () => {
  const code = "package lib\n\nfunc Cost(n int) int { return n * 2 }\n";
  const module =
    "module github.com/acme/service\n\ngo 1.19\n\nrequire github.com/acme/lib v0.0.0\n\nreplace github.com/acme/lib => ../lib\n";
  const scene = await trio({
    open: ["lib", "service"],
    workspace:
      "gate: { sandbox: off, env: [GIT_CONFIG_GLOBAL] }\nworkspace: { repositories: [{ name: lib }, { name: service, consumes: [lib] }] }\n",
    base: {
      lib: { ...NO_NODE, "go.mod": "module github.com/acme/lib\n\ngo 1.19\n", "lib.go": code },
      service: { ...NO_NODE, "go.mod": "module github.com/acme/service\n\ngo 1.19\n" },
    },
    changes: {
      lib: { "lib.go": `${code}\nfunc Tax(n int) int { return n / 10 }\n` },
      service: {
        "go.mod": module,
        "tax_test.go":
          'package service\n\nimport (\n\t"testing"\n\n\t"github.com/acme/lib"\n)\n\nfunc TestTax(t *testing.T) {\n\tif lib.Tax(10) != 1 {\n\t\tt.Fail()\n\t}\n}\n',
      },
    },
  });
  const { repos, pulls } = scene;
  const home = scratch();
  writeFiles(home, {
    config: `[url "file://${repos.lib.dir}"]\n\tinsteadOf = https://github.com/acme/lib\n[protocol "file"]\n\tallow = always\n`,
  });
  repos.lib.mergeMethods = ["squash"];
  await testAndMerge(scene, {
    GIT_CONFIG_GLOBAL: join(home, "config"),
    GOPRIVATE: "github.com/acme",
    GOFLAGS: "-modcacherw",
    GOMODCACHE: join(home, "modules"),
  });
  const merged = repos.service.file("main", "go.mod");
  expect([merged, repos.service.file("main", "go.sum")]).toEqual(
    Array(2).fill(expect.stringContaining(pulls.lib.mergeCommit.slice(0, 12))),
  );
  expect(merged).not.toContain("replace");
});

test("Python", async () => {
  const library = (version, more = "") => ({
    "pyproject.toml": `[project]\nname = "acme-prices"\nversion = "${version}"\n[build-system]\nrequires = []\nbuild-backend = "backend"\nbackend-path = ["."]\n`,
    "backend.py": BACKEND.replaceAll("VERSION", version),
    "prices.py": `def cost(n):\n    return n * 2\n${more}`,
  });
  const [old, now] = [library("1.0.0"), library("1.1.0", "\n\ndef tax(n):\n    return n // 10\n")];
  const index = scratch();
  const publish = async (files) => void (await shell(`python3 -m pip wheel --quiet --no-deps -w ${index} .`, files));
  await publish(old);
  const testing = (call, result) =>
    `import unittest\nimport prices\n\n\nclass Prices(unittest.TestCase):\n    def test_it(self):\n        self.assertEqual(prices.${call}, ${result})\n`;
  const scene = await trio({
    open: ["lib", "service"],
    workspace: "workspace: { repositories: [{ name: lib }, { name: service, consumes: [lib] }] }\n",
    base: {
      lib: { ...NO_NODE, ...old },
      service: {
        ...NO_NODE,
        "requirements.txt": "Acme_Prices==1.0.0  # ours\n",
        "test_cost.py": testing("cost(2)", 4),
      },
    },
    changes: { lib: now, service: { "test_tax.py": testing("tax(10)", 1) } },
  });
  await testAndMerge(scene, { PIP_FIND_LINKS: index, PIP_INDEX_URL: `file://${scratch()}` }, () => publish(now));
  expect(scene.repos.service.file("main", "requirements.txt")).toBe("Acme_Prices==1.1.0  # ours\n");
});
