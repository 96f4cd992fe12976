import { expect, test } from "vitest";
import { type Files, Project } from "../../support/project.ts";
import { site } from "./setup.ts";

/** A feature folder in which each repository consumes the one before it, and has committed its change. */
async function feature(repos: Record<string, [base: Files, change: Files]>, prepare = (_remotes) => {}) {
  const scene = site();
  const names = Object.keys(repos);
  const remotes = Object.fromEntries(names.map((name) => [name, Project.with(repos[name][0])]));
  prepare(remotes);
  for (const name of names) scene.root.git("clone", "--quiet", remotes[name].dir, name);
  const repositories = names.map((name, index) => ({ name, consumes: names.slice(0, index).slice(-1) }));
  scene.root.write({ "bugteam-workspace.yml": JSON.stringify({ repositories }) });
  await scene.ws("new tax");
  for (const name of names) scene.at(`features/tax/${name}`).commit(repos[name][1]);
  const run = async () => JSON.parse((await scene.cli(["run", "--format", "json"], "features/tax")).stdout);
  return { ...scene, run };
}

const gate = (settings: object, more = {}) => ({ ".github/bugteam.yml": JSON.stringify({ gate: settings, ...more }) });
const LINKED = "The gate ran with the change in lib in place of the released lib.";

test("a provider's own unreleased provider is linked too, and nothing of either is committed", async () => {
  const manifest = (name: string, uses?: string) => ({
    "package.json": JSON.stringify({
      name: `@acme/${name}`,
      version: "1.0.0",
      scripts: { test: "node index.js" },
      dependencies: uses && { [`@acme/${uses}`]: "^1.0.0" },
    }),
    ".npmrc": "offline=true\n",
    "index.js": "",
  });
  const { run, at } = await feature({
    lib: [manifest("lib"), { "index.js": "exports.tax = () => 1;\n" }],
    service: [manifest("service", "lib"), { "index.js": 'exports.gross = () => 10 + require("@acme/lib").tax();\n' }],
    web: [
      manifest("web", "service"),
      { "index.js": 'require("node:assert").equal(require("@acme/service").gross(), 11);\n' },
    ],
  });
  const { exit, reports } = await run();
  expect([exit, reports.at(-1).gate.hints]).toEqual(["converged", expect.arrayContaining([LINKED])]);
  expect(at("features/tax/web").git("diff", "--name-only", "main")).toBe("index.js");
});

test("a set-up finds the siblings through a variable, and a setting chooses the consumers", async () => {
  const service = {
    ...gate({ setup: 'cp "$BUGTEAM_SIBLINGS/lib/rate" used || cp lib/rate used', commands: ["grep -x 10 used"] }),
    "lib/rate": "10\n",
  };
  const scene = (base = {}) =>
    feature({ lib: [{ rate: "10\n", ...base }, { rate: "20\n" }], service: [service, { notes: "" }] });
  const titles = async ({ run }) => (await run()).reports.map(({ findings }) => findings.map(({ title }) => title));
  const failing = [expect.stringContaining("The gate fails")];
  expect(await titles(await scene())).toEqual([[expect.stringContaining("makes a test of service fail")], failing]);
  expect(await titles(await scene(gate({}, { consumerTests: { repositories: [] } })))).toEqual([[], failing]);
});

test("a submodule is checked out at the sibling's head", async () => {
  const modules = { ".gitmodules": '[submodule "lib"]\n\tpath = lib\n\turl = ../lib.git\n' };
  const { run } = await feature(
    {
      lib: [{ old: "" }, { added: "" }],
      service: [{ ...modules, ...gate({ commands: ["sh check"] }), check: "" }, { check: "test -f lib/added\n" }],
    },
    ({ lib, service }) => {
      service.git("update-index", "--add", "--cacheinfo", `160000,${lib.head()},lib`);
      service.git("commit", "--quiet", "-m", "Add lib");
    },
  );
  const { exit, reports } = await run();
  expect([exit, reports[1].gate.hints]).toEqual(["converged", [LINKED, expect.stringContaining("no single tests")]]);
});

test("ws status tells a missing token from a missing pull request, and ws pr wants commits", async () => {
  const { cli, at, ws } = await feature({ lib: [{ a: "" }, {}] });
  expect((await cli(["ws", "status"])).stdout).toContain("unknown (no token)");
  at("features/tax/lib").git("reset", "--quiet", "--hard", "main");
  at("features/tax/lib").write({ b: "" });
  const pr = await cli(["ws", "pr", "--yes"], "features/tax", {
    GITHUB_TOKEN: "unused",
    GITHUB_API_URL: "http://127.0.0.1:1",
  });
  expect([pr.status, pr.stdout]).toEqual([1, expect.stringContaining("only uncommitted work")]);
  expect((await ws("status --offline")).repos[0].notAsked).toBe("offline");
});

test("a provider's packages are built in the order in which they need each other", async () => {
  const manifest = (name: string, fields: object) =>
    JSON.stringify({ name: `@acme/${name}`, version: "1.0.0", ...fields });
  const built = (build: string) => ({ main: "built.js", files: ["built.js"], scripts: { build } });
  const common = { ".npmrc": "offline=true\n", ".gitignore": "node_modules\nbuilt.js\n" };
  const lib = {
    ...common,
    "package.json": JSON.stringify({ workspaces: ["*"] }),
    "core/package.json": manifest("core", built("cp source.js built.js")),
    "api/package.json": manifest("api", { ...built("cp ../core/built.js ."), dependencies: { "@acme/core": "1" } }),
  };
  const service = {
    ...common,
    "package.json": manifest("service", { scripts: { test: "node index.js" }, dependencies: { "@acme/api": "1" } }),
  };
  const { run } = await feature({
    lib: [lib, { "core/source.js": "exports.tax = () => 1;\n" }],
    service: [service, { "index.js": 'require("@acme/api").tax();\n' }],
  });
  expect((await run()).reports.map(({ exit }) => exit)).toEqual(["converged", "converged"]);
});

test("a library that its set-up builds is built again for each version that is packed", async () => {
  const manifest = (name: string, fields: object) => ({
    "package.json": JSON.stringify({ name: `@acme/${name}`, version: "1.0.0", ...fields }),
    ".npmrc": "offline=true\n",
  });
  const lib = {
    ...manifest("lib", { main: "built.js" }),
    ...gate({ setup: "cp source.js built.js", commands: ["true"] }),
    "source.js": "exports.rate = 10;\n",
  };
  const service = {
    ...manifest("service", { scripts: { test: "node index.js" }, dependencies: { "@acme/lib": "1" } }),
    "index.js": 'require("node:assert").equal(require("@acme/lib").rate, 10);\n',
  };
  const { run } = await feature({ lib: [lib, { "source.js": "exports.rate = 20;\n" }], service: [service, { a: "" }] });
  expect((await run()).reports[0].findings).toMatchObject([{ title: expect.stringContaining("test of service fail") }]);
});
