import { readdirSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { bugteam } from "../../support/process.ts";
import { Project, scratch } from "../../support/project.ts";

const PATHS = [".github/workflows/bugteam.yml", ".github/bugteam.yml"];

test("writes at the root from any folder, before any commit, and keeps its files the second time", async () => {
  const project = new Project();
  project.git("init", "--quiet");
  project.write({ "go.mod": "module shop\n", "cart/cart.go": "" });

  const first = await bugteam({ ...project, dir: join(project.dir, "cart") }, ["init"]);
  expect(first.stdout).toMatch(/Wrote .*\nWrote .*\nDetected gate: go test[\s\S]*placeholder YOUR_ORG\/bugteam/);
  const written = PATHS.map((path) => project.read(path));
  expect(written[0]).toContain("uses: YOUR_ORG/bugteam/action@");
  expect(written[1]).toMatch(/^reproduce: true$/m);

  const second = JSON.parse((await bugteam(project, ["init", "--action", "a/b@v1", "--format", "json"])).stdout);
  expect(second).toMatchObject({ wrote: [], kept: PATHS });
  expect(second.next[0]).toContain("--action was not applied");
  expect(PATHS.map((path) => project.read(path))).toEqual(written);
});

test.each([
  [PATHS[0], "mine"],
  [".github/workflows/review.yml", "jobs:\n  review:\n    steps:\n      - uses: acme/bugteam/action@v1\n"],
])("does not switch reproductions on where %s runs Bugteam already", async (path, text) => {
  const project = Project.with({ [path]: text });
  await bugteam(project, ["init"]);
  expect(project.read(PATHS[1])).toContain("sandbox: required");
  expect(project.read(PATHS[1])).not.toContain("reproduce");
});

test("keeps a .yaml twin and a dangling link", async () => {
  const project = Project.with({ ".github/workflows/bugteam.yaml": "mine" });
  symlinkSync("elsewhere.yml", join(project.dir, PATHS[1]));
  const { stdout } = await bugteam(project, ["init", "--format", "json"]);
  expect(JSON.parse(stdout).kept).toEqual([".github/workflows/bugteam.yaml", PATHS[1]]);
  expect(project.git("status", "--porcelain")).toBe(`?? ${PATHS[1]}`);
});

test("writes nothing for a malformed --action, or through a linked folder", async () => {
  const [project, outside] = [Project.with({}), scratch()];
  const malformed = await bugteam(project, ["init", "--action", "acme/tools"]);
  expect(malformed).toMatchObject({ status: 2, stderr: expect.stringContaining("OWNER/REPO@REF") });
  symlinkSync(outside, join(project.dir, ".github"));
  expect(await bugteam(project, ["init"])).toMatchObject({ status: 2, stderr: expect.stringContaining("is a link") });
  expect(readdirSync(outside)).toEqual([]);
});
