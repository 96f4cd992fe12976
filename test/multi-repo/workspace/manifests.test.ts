import { expect, test } from "vitest";
import { inferEdges, type MANIFESTS } from "../../../src/multi-repo/workspace/manifests.ts";

const lib = {
  name: "lib",
  slug: "Acme/lib",
  package: "configured",
  manifests: {
    "package.json": '{"name":"@acme/lib"}',
    "go.mod": "module go.acme.example/lib/v3\n",
    "pyproject.toml": '[project]\nname = "Acme_Lib"',
  },
};
type Case = [(typeof MANIFESTS)[number], string];
const npm = (name: string, range: string, kind = "dependencies"): Case => [
  "package.json",
  JSON.stringify({ [kind]: { [name]: range } }),
];
const submodule = (url: string): Case => [".gitmodules", `[submodule "x"]\r\n\tpath = x\r\n\turl = ${url}\r\n`];
const edgesOf = (source: string, text: string) =>
  inferEdges([lib, { name: "app", slug: "acme/app", manifests: { [source]: text } }]);

test.each<Case>([
  npm("@acme/lib", "^1", "peerDependencies"),
  npm("configured", "1", "devDependencies"),
  npm("x", "npm:@acme/lib@2", "optionalDependencies"),
  npm("x", "acme/lib#v1"),
  npm("x", "github:acme/lib"),
  npm("x", "git+ssh://git@github.com:acme/lib.git#main"),
  ["go.mod", "module app\nrequire (\n\t// why\n\tgo.acme.example/lib/v2 v2.0.0 // indirect\n)\n"],
  ["go.mod", "require github.com/acme/lib/client v1.0.0"],
  ["pyproject.toml", '[project]\ndependencies = ["acme.lib[fast]>=1"]'],
  ["pyproject.toml", '[project.optional-dependencies]\na = ["x @ git+https://github.com/acme/lib.git@a/b"]'],
  ["pyproject.toml", '[dependency-groups]\ndev = [{ include-group = "a" }, "ACME-lib"]'],
  ["pyproject.toml", '[tool.poetry.group.dev.dependencies]\nacme-lib = "^1"'],
  submodule("https://github.com/acme/lib/"),
  submodule('"git@github.com:acme/lib.git" ; why'),
  submodule("../lib.git"),
])("an edge comes from %s: %j", (source, text) => {
  expect(edgesOf(source, text)).toEqual([{ consumer: "app", provider: "lib", source }]);
});

test.each<Case>([
  npm("@acme/lib", "npm:other@1"),
  npm("@acme/lib", "github:stranger/lib"),
  npm("@acme/lib", "workspace:*"),
  npm("acme-lib", "1"),
  ["package.json", "{"],
  ["package.json", "null"],
  ["go.mod", "exclude (\n go.acme.example/lib v1.0.0\n)\n// require go.acme.example/lib v1.0.0"],
  ["pyproject.toml", "[project"],
  submodule("../../stranger/lib"),
  submodule('"../lib'),
])("no edge comes from %s: %j", (source, text) => {
  expect(edgesOf(source, text)).toEqual([]);
});

test("a pair comes once, and neither a member itself nor a contested name is a provider", () => {
  const manifests = Object.fromEntries([npm("@acme/lib", "1"), submodule("../lib")]);
  const app = { name: "app", slug: "acme/app", manifests };
  expect(inferEdges([lib, app])).toEqual([{ consumer: "app", provider: "lib", source: "package.json" }]);
  expect(inferEdges([{ ...app, package: "@acme/lib" }])).toEqual([]);
  expect(inferEdges([lib, { name: "fork", package: "@acme/lib", manifests: {} }, app])).toEqual([
    { consumer: "app", provider: "lib", source: ".gitmodules" },
  ]);
});
