import { expect, test } from "vitest";
import { dependenciesOn, pointAt } from "../../src/gate/siblings/pins.ts";
import { Repository } from "../../src/platform/git/repository.ts";
import { Project } from "../support/project.ts";

const COMMIT = "c".repeat(40);
const LIBRARY = {
  "package.json": '{ "name": "@acme/lib" }',
  "go.mod": "module example.test/lib\n",
  "pyproject.toml": '[project]\nname = "acme-lib"\n',
};
const npm = (spec: string) => `{\r\n\t"dependencies": { "@acme/lib-two": "^1.0.0", "@acme/lib": "${spec}" }\r\n}`;
const project = (requirement: string) =>
  `[project]\nname = "service"\ndependencies = [\n  # ours\n  "${requirement}",\n  "acme-lib-two>=1",\n]\n`;
const poetry = (entry: string) => `[tool.poetry.dependencies]\nacme-lib = ${entry}\n`;

test.each([
  ["package.json", "version", npm("~1.0.0"), npm("~1.2.0")],
  ["package.json", "version", npm("1.0.0"), npm("1.2.0")],
  ["package.json", "path", npm("file:../lib"), npm("^1.2.0")],
  ["package.json", "revision", npm("github:acme/lib#pricing"), npm(`github:acme/lib#${COMMIT}`)],
  [
    "pyproject.toml",
    "version",
    project("Acme_Lib[fast]>=1.0,<2; os_name != 'nt'"),
    project("Acme_Lib[fast]>=1.2.0,<2; os_name != 'nt'"),
  ],
  [
    "pyproject.toml",
    "revision",
    project("acme-lib @ git+ssh://git@example.test/acme/lib.git@v1"),
    project(`acme-lib @ git+ssh://git@example.test/acme/lib.git@${COMMIT}`),
  ],
  ["pyproject.toml", "version", poetry('"^1.0"'), poetry('"^1.2.0"')],
  ["pyproject.toml", "path", poetry('{ path = "../lib", develop = true }'), poetry('"^1.2.0"')],
  ["requirements/base.txt", "version", "acme-lib~=1.0\r\nother==1\r\n", "acme-lib~=1.2.0\r\nother==1\r\n"],
  [
    "go.mod",
    "path",
    "require (\n\texample.test/lib v1.0.0 // indirect\n)\nreplace (\n\texample.test/lib v1.0.0 => ../lib\n)\n",
    "require (\n\texample.test/lib v1.2.0 // indirect\n)\nreplace (\n)\n",
  ],
])("%s: a pin to a %s is pointed at the release, and no other byte changes", async (file, kind, before, after) => {
  const checkout = Project.with(LIBRARY);
  const library = checkout.head();
  const consumer = checkout.commit({
    ...Object.fromEntries(Object.keys(LIBRARY).map((path) => [path, null])),
    [file]: before,
  });
  const repository = await Repository.open(checkout.dir, checkout.env);
  const [{ ecosystem, pins }] = await dependenciesOn(
    { slug: "acme/lib", files: await repository.tree(library) },
    await repository.tree(consumer),
  );
  expect(pins.map(({ is }) => is)).toEqual([kind]);
  const tree = await pointAt(
    repository,
    consumer,
    new Map([[ecosystem, [{ offer: pins[0].offer, version: "1.2.0", commit: COMMIT }]]]),
  );
  expect(await (await repository.tree(tree)).read(file)).toBe(after);
});
