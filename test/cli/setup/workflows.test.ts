import { readdirSync, readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { checkWorkflows, isKnownPrivate } from "../../../src/cli/setup/checks/workflow.ts";
import { parseConfig } from "../../../src/core/config/load.ts";
import { hosted } from "../../support/hosted.ts";
import { bugteam, ROOT } from "../../support/process.ts";
import { type Files, Project } from "../../support/project.ts";
import { actionErrors, workflowErrors } from "./github-parser.ts";

interface Job {
  permissions?: object;
  concurrency?: object;
  steps: { uses?: string; run?: string; with?: object }[];
}

const read = (path: string) => readFileSync(`${ROOT}/${path}`, "utf8");
const filesIn = (folder: string) => readdirSync(`${ROOT}/${folder}`).map((name) => `${folder}/${name}`);
const ACTION = read("action/action.yml");

async function expectSound(text: string, { forUsers }: { forUsers: boolean }) {
  expect(await workflowErrors(text)).toEqual([]);
  const workflow = parse(text);
  expect(workflow.concurrency).toBeUndefined();
  expect(forUsers ? [{}] : [{}, { contents: "read" }]).toContainEqual(workflow.permissions);
  for (const job of Object.values<Job>(workflow.jobs)) {
    for (const step of job.steps) {
      expect(step.run ?? "").not.toMatch(/\$\{\{.*?\b(?:event|head_ref|inputs)\b/s);
      if (!step.uses?.includes("/action@")) continue;
      expect(Object.keys(parse(ACTION).inputs)).toEqual(expect.arrayContaining(Object.keys(step.with ?? {})));
    }
    if (!forUsers) continue;
    expect(job.concurrency).toHaveProperty("group");
    expect(job.permissions).toBeTypeOf("object");
  }
}

test.each([...filesIn("workflows"), ...filesIn(".github/workflows")])("%s is valid and safe", (path) =>
  expectSound(read(path), { forUsers: path.startsWith("workflows/") }),
);

test("action.yml is valid, and the parser refuses broken files", async () => {
  expect(actionErrors(ACTION)).toEqual([]);
  expect(actionErrors(ACTION.replace("main:", "mian:"))).not.toEqual([]);
  const breaks = [
    ["runs-on:", "run-on:"],
    ["queue: max", "queue: most"],
    ["!cancelled()", "!canceled()"],
    ["needs: answer", "needs: nothing"],
  ];
  for (const [good, bad] of breaks) {
    expect(await workflowErrors(read("workflows/bugteam.yml").replace(good, bad)), bad).not.toEqual([]);
  }
});

const manifest = (more = {}) => ({ "package.json": JSON.stringify({ scripts: { test: "node --test" }, ...more }) });
const PYTHON = { "tests/test_a.py": "def test_a(): pass\n" };
const STACKS: [name: string, files: Files, installs: string, gate: string | undefined][] = [
  ["npm", { ...manifest(), ".nvmrc": "v22.10\n" }, '"node-version":"22.10"', "npm test"],
  ["pnpm", manifest({ packageManager: "pnpm@9.1.0+sha512.ab" }), 'pnpm@9.1.0"', "pnpm test"],
  ["an old pnpm lockfile", { ...manifest(), "pnpm-lock.yaml": "lockfileVersion: '6.0'\n" }, 'pnpm@8"', "pnpm test"],
  ["a new pnpm lockfile", { ...manifest(), "pnpm-lock.yaml": "lockfileVersion: '9.0'\n" }, 'pnpm@10"', "pnpm test"],
  ["pytest with no dependencies", PYTHON, "python -m pip install pytest", "python3 -m pytest"],
  ["yarn", { ...manifest(), "yarn.lock": "" }, "corepack", "yarn test"],
  ["bun", { ...manifest(), "bun.lock": "" }, "bun@latest", "bun run test"],
  ["python", { ...PYTHON, ".python-version": "3.10\n" }, '"python-version":"3.10"', "python3 -m pytest"],
  ["uv", { ...PYTHON, "uv.lock": "", "pyproject.toml": "# pytest" }, "install uv", ".venv/bin/python -m pytest"],
  ["go", { "go.mod": "module shop\n\ngo 1.20\n" }, '"go-version":"1.20"', "go test ./..."],
  ["cargo", { "Cargo.toml": "" }, "rustup default stable", "cargo test --workspace"],
  ["an unknown stack", { "README.md": "" }, "[]", undefined],
];

test.each(STACKS)("init writes a valid workflow and configuration for %s", async (_, files, installs, gate) => {
  const project = Project.with(files);
  expect(await bugteam(project, ["init", "--action", "acme/tools@v1"])).toMatchObject({ status: 0 });

  const workflow = project.read(".github/workflows/bugteam.yml");
  await expectSound(workflow, { forUsers: true });
  const { steps } = parse(workflow).jobs.work;
  expect(steps.pop().uses).toBe("acme/tools/action@v1");
  expect(steps.shift().name).toBe("Set up the sandbox");
  expect(JSON.stringify(steps)).toContain(installs);
  expect(workflow).not.toMatch(/YOUR_ORG|actions\/checkout/);
  expect(workflow.includes("Install your toolchain here")).toBe(!gate);
  const config = parseConfig({ name: "config", bytes: Buffer.from(project.read(".github/bugteam.yml")) });
  expect(config.gate).toEqual({ sandbox: "required" });
  expect(project.read(".github/bugteam.yml")).toContain(`#   - ${gate ?? "make test"}\n`);
});

test("init --app writes only the App's workflow, which doctor accepts, and points out a standalone one", async () => {
  const project = Project.with(manifest());
  const run = async (...args: string[]) => JSON.parse((await bugteam(project, [...args, "--format", "json"])).stdout);
  const path = ".github/workflows/bugteam-app.yml";
  const first = await run("init", "--app", "--action", "acme/tools@v1");
  expect(first.wrote).toEqual([path, ".github/bugteam.yml"]);
  expect(first.next.join()).not.toContain("Remove");

  const workflow = project.read(path);
  await expectSound(workflow, { forUsers: true });
  expect(workflow).not.toContain("YOUR_ORG");
  expect(parse(workflow).jobs.loop.steps).toMatchObject([
    { name: "Set up the sandbox" },
    { uses: "actions/setup-node@v5" },
    { uses: "acme/tools/action@v1", with: { order: expect.stringContaining("inputs.order") } },
  ]);
  expect((await run("doctor", "--no-gate")).checks).toContainEqual(
    expect.objectContaining({ status: "ok", message: `${path} is in place.` }),
  );

  project.write({ ".github/workflows/bugteam.yml": read("workflows/bugteam.yml") });
  expect((await run("init", "--app")).next[0]).toContain("Remove .github/workflows/bugteam.yml");
});

test.each([
  ["git@github.example.com:acme/shop.git", false],
  ["https://github.example.com/acme/shop", false],
  ["git@github.com-work:acme/shop.git", true],
  ["ssh://git@ssh.github.com:443/acme/shop.git", true],
  ["acme@acme.ghe.com:acme/shop.git", true],
])("with the remote %s, init queues commands: %s", async (url, queues) => {
  const project = Project.with(manifest());
  project.git("remote", "add", "origin", url);
  const { stdout } = await bugteam(project, ["init", "--forks", "--action", "acme/tools@v0"]);
  expect(stdout).toMatch(/no tag v0 yet[\s\S]*Actions → General → Access\. A public repository cannot/);
  expect(stdout.includes("pull_request_target")).toBe(queues);
  for (const name of ["bugteam", "bugteam-forks"]) {
    const workflow = project.read(`.github/workflows/${name}.yml`);
    await expectSound(workflow, { forUsers: true });
    expect([workflow.includes("queue: max"), workflow.includes("acme/tools/action@v0")]).toEqual([queues, true]);
  }
});

test.each([[["--app"]], [["--forks"]]])("init --vendor %s takes the Action from the default branch", async (flags) => {
  const project = Project.with(manifest());
  const { stdout } = await bugteam(project, ["init", "--vendor", ...flags, "--format", "json"]);
  const paths = JSON.parse(stdout).wrote.filter((path) => path.includes("workflows/"));
  expect(paths).not.toEqual([]);
  for (const path of paths) {
    await expectSound(project.read(path), { forUsers: true });
    for (const { steps, permissions } of Object.values<Job>(parse(project.read(path)).jobs)) {
      expect(steps[0].with).toMatchObject({
        ref: expect.stringContaining("default_branch"),
        "persist-credentials": false,
      });
      expect(steps.at(-1)?.uses).toBe("./.github/actions/bugteam/action");
      expect(permissions).toHaveProperty("contents");
    }
  }
});

test("doctor warns that GitHub may block the forks' workflow", async () => {
  const project = Project.with(manifest());
  await bugteam(project, ["init", "--forks", "--action", "acme/tools@v0"]);
  const { checks } = JSON.parse((await bugteam(project, ["doctor", "--no-gate", "--format", "json"])).stdout);
  expect(checks.filter(({ message }) => message.includes("pull_request_target"))).toMatchObject([
    { status: "warn", message: expect.stringContaining("bugteam-forks.yml") },
  ]);
});

test.each([
  [true, "ok"],
  [false, "warn"],
])("where the repository is private (%s), the forks' workflow gets: %s", async (isPrivate, status) => {
  const { env } = await hosted(Project.with({ a: "a\n" }, { b: "b\n" }), { repo: { private: isPrivate } });
  const runtime = { env, log: () => {}, signal: new AbortController().signal };
  const files = {
    paths: [".github/workflows/bugteam-forks.yml"],
    read: async () => "on: pull_request_target\njobs: { bugteam: {} }",
  };
  const hosting = {
    isEnterpriseServer: false,
    isPrivate: () => isKnownPrivate(runtime, { owner: "acme", repo: "shop" }),
  };
  expect(await checkWorkflows(files, hosting)).toMatchObject([{ status }]);
});
