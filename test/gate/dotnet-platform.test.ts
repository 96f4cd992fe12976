import { chmodSync } from "node:fs";
import { expect, test } from "vitest";
import { dotnet } from "../../src/gate/languages/dotnet.ts";
import { folder } from "../platform/shell/setup.ts";
import { bugteam } from "../support/process.ts";
import { Project } from "../support/project.ts";

const PLATFORM = '\uFEFF{ // the runner\n "test": { "runner": "Microsoft.Testing.Platform" } }';
const using = (...names: string[]) => names.map((name) => `<PackageReference Include="${name}" />`).join("");

test.each([
  [[using("xunit.v3")], " --report-xunit-trx"],
  [['<Project Sdk="MSTest.Sdk/4.0.1">', using("TUnit"), using("Serilog")], " --report-trx"],
  [[using("NUnit", "Microsoft.Testing.Extensions.TrxReport")], " --report-trx"],
  [[using("NUnit")], ""],
  [[using("xunit.v3"), using("MSTest")], ""],
])("on the platform, the projects %j get the options '%s'", async (projects, report) => {
  const texts = { "global.json": PLATFORM, "Shop.slnx": "" };
  for (const [index, text] of projects.entries()) texts[`p${index}/p.csproj`] = text;
  const found = await dotnet.detect({ paths: Object.keys(texts), read: async (path) => texts[path] });
  expect(found.commands).toEqual([`dotnet test --solution Shop.slnx --no-restore${report}`]);
});

test.each([
  ["dotnet test", { "global.json": PLATFORM }, false],
  ["cd api && dotnet test", { "global.json": PLATFORM }, false],
  ["cd api && dotnet test", { "global.json": PLATFORM, "api/global.json": "{}" }, true],
  ["dotnet test", { "api/global.json": PLATFORM }, true],
  ["dotnet test --project a.csproj", {}, false],
])("`%s` with %j gets a logger: %s", (command, files, hasLogger) => {
  const instrumented = dotnet.frameworks[0].instrument(command, { root: folder(files), results: "/results" });
  expect(instrumented.includes("--logger")).toBe(hasLogger);
});

test("the platform's TRX is read, and VSTest's filter is not offered", async () => {
  const results = folder({ "a.trx": '<TestRun><UnitTestResult testName="Shop.Adds" outcome="Failed"/></TestRun>' });
  const command = "dotnet test --solution Shop.sln --report-trx";
  const [suite] = await dotnet.frameworks[0].read({ command, root: results, results });
  expect(suite.tests).toMatchObject([{ name: "Shop.Adds", status: "failed" }]);
  expect(suite.commandFor({ files: [{ path: "a.cs", text: "class Shop {}" }] })).toBeUndefined();
});

/** Takes and refuses options as the SDK does on the platform. */
const DOTNET = `#!/bin/sh
[ "$1" = restore ] && exit 0
shift
while [ $# -gt 0 ]; do
  case $1 in
    --solution) shift ;;
    --results-directory) shift; results=$1 ;;
    --no-restore) ;;
    --report-xunit-trx) report=1 ;;
    *) echo "Zero tests ran"; exit 5 ;;
  esac
  shift
done
[ "$report" ] && echo '<TestRun><Results><UnitTestResult testName="Shop.Adds" outcome="Passed"/></Results></TestRun>' > "$results/a.trx"
`;

test("doctor runs a solution on the platform, with no option that the platform refuses", async () => {
  const bin = folder({ dotnet: DOTNET });
  chmodSync(`${bin}/dotnet`, 0o755);
  const project = Project.with({ "global.json": PLATFORM, "Shop.sln": "", "t/t.csproj": using("xunit.v3") });
  const { stdout } = await bugteam(project, ["doctor", "--format", "json"], { PATH: `${bin}:${process.env.PATH}` });
  expect(JSON.parse(stdout).checks).toContainEqual(
    expect.objectContaining({ status: "ok", message: expect.stringMatching(/--solution Shop\.sln .* passed/) }),
  );
});
