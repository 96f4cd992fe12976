import { readFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "esbuild";
import { expect, test } from "vitest";
import { contextFiles, contextFilter, parseCopy, parseDockerfile } from "../../scripts/dockerfile.ts";
import { ROOT } from "../support/process.ts";

const read = (name) => readFileSync(join(ROOT, name), "utf8");
const sources = parseDockerfile(read("Dockerfile"))
  .filter(({ name }) => name === "COPY")
  .map(({ text }) => parseCopy(text))
  .filter(({ stage }) => !stage)
  .flatMap((copy) => copy.sources);

test.each([...new Set(sources)])("the image can copy %s", (source) => {
  expect(contextFiles(ROOT, source)).not.toEqual([]);
});

test("the image copies every file that the build script imports", async () => {
  const { metafile } = await build({
    absWorkingDir: ROOT,
    entryPoints: ["scripts/build.mjs"],
    bundle: true,
    packages: "external",
    format: "esm",
    write: false,
    metafile: true,
  });
  const copied = sources.flatMap((source) => contextFiles(ROOT, source));
  expect(copied).toEqual(expect.arrayContaining(Object.keys(metafile.inputs)));
});

test("no key or .env file enters the build", () => {
  const paths = [".env", "app.pem", ".git/config", "action/.env", "scripts/key.pem", "src/index.ts"];
  expect(paths.filter(contextFilter(read(".dockerignore")))).toEqual(["src/index.ts"]);
});

test.each([
  ["*\n!scripts/a.mjs", "scripts/a.mjs", true],
  ["*\n!scripts/a.mjs", "scripts/b.mjs", false],
  ["!src\n*", "src/a.ts", false],
  ["dist", "src/dist/a.js", true],
  ["**/dist/", "src/dist/a.js", false],
])("the ignore file %j lets %s through: %s", (dockerignore, path, isIncluded) => {
  expect(contextFilter(dockerignore)(path)).toBe(isIncluded);
});
