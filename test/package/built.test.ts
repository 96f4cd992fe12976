import { describe, expect, test } from "vitest";
import { FILE, FLOOR, pager, pages, RIGHT_FIX } from "../loop/fix/cases.ts";
import { hosted } from "../support/hosted.ts";
import { builtBugteam } from "../support/process.ts";
import { Project, scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

// Bundling can break what works from source, above all in a package that is loaded late.
// The providers, the Action, the App, sets, feature folders and `dedupe` run the build in their own tests.

describe("each capability works in the build", () => {
  test("a run is proven, and undone", async () => {
    const [project, model] = [shop(), await team()];
    const start = project.head();
    expect((await builtBugteam(project, ["run"], model.env())).stdout).toContain("1 proven");
    expect(project.git("diff", "--stat", start)).not.toBe("");
    expect((await builtBugteam(project, ["undo"])).status).toBe(0);
    expect(project.git("diff", "--stat", start)).toBe("");
  });

  test("a review is posted", async () => {
    const [project, model] = [shop(), await team()];
    const { pull, env } = await hosted(project);
    const { status } = await builtBugteam(project, ["audit", "--pr", "acme/shop#1", "--post"], {
      ...env,
      ...model.env(),
    });
    expect([status, pull.reviews.length]).toEqual([1, 1]);
  });

  test.each([
    [["doctor"], "node test/price.test.js"],
    [["schema"], '"blockOn"'],
    [["completion", "bash"], "complete"],
  ])("%s", async (args, words) => {
    expect((await builtBugteam(shop(), args)).stdout).toContain(words);
  });
});

describe("each package that is loaded late works in the build", () => {
  test("the secret scanner", async () => {
    const token = `ghp_${"a1B2c3D4e5F6".repeat(3)}`;
    const { status, stdout } = await builtBugteam(
      shop({ change: { "src/key.js": `export const a = "${token}";\n` } }),
      ["audit"],
    );
    expect([status, stdout.includes("src/key.js:1"), stdout.includes(token)]).toEqual([1, true, false]);
  });

  test("the reader of node:test's results", async () => {
    const { stdout } = await builtBugteam(pager({ [FILE]: pages(FLOOR) }, RIGHT_FIX), ["prove"]);
    expect(stdout).toContain("Proven: test/count.test.js › count");
  });

  test("the JUnit reader", async () => {
    const project = pager(
      {
        [FILE]: pages(FLOOR),
        ".github/bugteam.yml": "gate: { setup: '', commands: [sh test/run.sh], junit: out.xml }\n",
        "test/run.sh": `r='<failure message="floor"/>'; grep -q ceil ${FILE} || ! test -f test/count.test.js && r=
echo "<testsuite><testcase name='rounds up'>$r</testcase></testsuite>" > out.xml; test -z "$r"\n`,
      },
      RIGHT_FIX,
    );
    expect((await builtBugteam(project, ["prove"])).stdout).toMatch(/failed +passed +rounds up/);
  });

  test("the parsers of every kind of contract", async () => {
    const files = (name: string) => ({
      "openapi.yaml": `openapi: 3.0.0\ninfo: { title: Shop }\npaths:\n  /orders:\n    $ref: "paths/orders.yml#/item"\n`,
      "paths/orders.yml": `item:\n  get:\n    responses:\n      "200":\n        content:\n          application/json:\n            schema: { properties: { ${name}Field: {} } }\n`,
      "shop.proto": `syntax = "proto3";\nmessage ${name}Message {}\n`,
      "schema.graphql": `type Query { ${name}Query: Int }\n`,
      "package.json": '{"name":"lib","main":"index.ts"}',
      "index.ts": `export const ${name}Export = 1;\n`,
      "pyproject.toml": '[project]\nname = "lib"\n',
      "lib/__init__.py": `def ${name}Function():\n    pass\n`,
      "go.mod": "module example.com/lib\n",
      "lib.go": `package lib\n\nfunc ${name}Func() {}\n`,
    });
    const consumer = scratch();
    writeFiles(consumer, { "use.ts": 'import { OldExport } from "lib";\n' });
    const { stdout } = await builtBugteam(Project.with(files("Old"), files("New")), [
      "contracts",
      "--consumer",
      consumer,
    ]);
    for (const kind of ["Field", "Message", "Query", "Export", "Function", "Func "])
      expect(stdout).toContain(`Old${kind}`);
    expect(stdout).not.toContain("Not compared");
  });
});
