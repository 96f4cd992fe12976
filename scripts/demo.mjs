// Makes a small repository with a faulty branch, and runs the real loop on it.
import { execFileSync, spawnSync } from "node:child_process";
import { mkdirSync, mkdtempSync, writeFileSync } from "node:fs";
import { createRequire } from "node:module";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";

const directory = mkdtempSync(join(tmpdir(), "bugteam-demo-"));
const biome = `node "${createRequire(import.meta.url).resolve("@biomejs/biome/bin/biome")}" lint --only=correctness/useIsNan`;
const identity = ["-c", "user.name=Demo", "-c", "user.email=demo@example.com", "-c", "commit.gpgSign=false"];

function git(...args) {
  return execFileSync("git", [...identity, "-c", "core.hooksPath=/dev/null", ...args], { cwd: directory }).toString();
}

function commit(message, files) {
  for (const [path, content] of Object.entries(files)) {
    mkdirSync(dirname(join(directory, path)), { recursive: true });
    writeFileSync(join(directory, path), content);
  }
  git("add", "--all");
  git("commit", "--quiet", "-m", message);
}

const test = (name, from, expression, expected) => `import assert from "node:assert/strict";
import test from "node:test";
import { ${name} } from "../src/${from}.js";

test("${name}", () => assert.equal(${expression}, ${expected}));
`;

git("init", "--quiet", "--initial-branch=main");
commit("Add the basket", {
  "package.json": `${JSON.stringify({ name: "basket", type: "module", scripts: { test: "node --test" } }, null, 2)}\n`,
  "src/total.js": "export const total = (items) => items.reduce((sum, item) => sum + item.cents * item.quantity, 0);\n",
  "test/total.test.js": test("total", "total", "total([{ cents: 250, quantity: 2 }])", 500),
  ".github/bugteam.yml": `gate:
  setup: ""
analyzers:
  - name: biome
    command: ${JSON.stringify(`${biome} --reporter=sarif src`)}
    fix: ${JSON.stringify(`${biome} --write --unsafe src`)}
`,
});
git("switch", "--quiet", "--create", "read-quantity");
commit("Read the quantity from the form, with 1 for anything that is no number", {
  "src/quantity.js": `export function readQuantity(text) {
  const quantity = Number.parseInt(text, 10);
  if (quantity === NaN) return 1;
  return quantity;
}
`,
  "test/quantity.test.js": test("readQuantity", "quantity", 'readQuantity("3")', 3),
});

console.log(`A sample repository is in ${directory}. Its branch compares a number with NaN.\n\n$ bugteam run`);
const before = git("rev-parse", "HEAD").trim();
const cli = fileURLToPath(new URL("../dist/cli.js", import.meta.url));
const run = spawnSync(process.execPath, [cli, "run", ...process.argv.slice(2)], { cwd: directory, stdio: "inherit" });
const commits = git("log", "--patch", "--no-color", "--format=%h %s", `${before}..HEAD`);
if (commits) console.log(`\n$ git log --patch\n${commits}`);

writeFileSync(join(directory, "test/no-number.test.js"), test("readQuantity", "quantity", 'readQuantity("many")', 1));
console.log("The linter's fix came with no test. With test/no-number.test.js added:\n\n$ bugteam prove --base HEAD~1");
const proof = spawnSync(process.execPath, [cli, "prove", "--base", before], { cwd: directory, stdio: "inherit" });
process.exitCode = (run.status ?? 2) || (proof.status ?? 2);
