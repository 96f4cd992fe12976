import { readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { expect, test } from "vitest";
import { builtBugteam, ROOT, startNode } from "../support/process.ts";
import { scratch, writeFiles } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

const HEAVY = {
  app: /from"(probot|pg-boss|@electric-sql\/pglite)"/,
  treeSitter: /tree_sitter_\w+|_ts_parser/,
  anthropic: /anthropic-version/,
  openai: /OpenAI-Organization/,
  google: /skip_thought_signature_validator/,
  aws: /AWS4-HMAC-SHA256/,
  github: /octokit-core\.js/,
  features: /is the default branch of/,
  zod: /ZodError/,
};

async function loadedBy(args: string[], env = {}) {
  const folder = scratch();
  writeFiles(folder, {
    "hooks.mjs": `import { appendFileSync } from "node:fs";\nexport const load = (url, context, next) => (appendFileSync("${folder}/log", url + "\\n"), next(url, context));`,
    "register.mjs": 'import { register } from "node:module";\nregister("./hooks.mjs", import.meta.url);',
  });
  await builtBugteam(shop(), args, { ...env, NODE_OPTIONS: `--import=${folder}/register.mjs` });
  const chunks = readFileSync(join(folder, "log"), "utf8")
    .split("\n")
    .filter((url) => url.includes("/dist/"));
  const code = chunks.map((url) => readFileSync(join(ROOT, "dist", basename(url)), "utf8")).join("\n");
  return Object.entries(HEAVY).flatMap(([name, sign]) => (sign.test(code) ? [name] : []));
}

test("no command loads what it does not use", async () => {
  const model = await team();
  const loaded = await Promise.all([
    loadedBy(["--help"]),
    loadedBy(["audit"]),
    loadedBy(["audit"], model.env()),
    loadedBy(["ws", "clone"]),
  ]);
  expect(loaded.slice(0, 3)).toEqual([[], ["zod"], ["treeSitter", "anthropic", "zod"]]);
  expect(loaded[3]).toContain("features");
});

test("the import check refuses an import that points up", async () => {
  const source = scratch();
  writeFiles(source, {
    "util/a.ts": 'import { b } from "../cli/b.ts";',
    "cli/b.ts": 'import { a } from "../util/a.ts";',
  });
  const { status, stderr } = await startNode(["scripts/check-imports.mjs", source], ROOT, {});
  expect([status, stderr.trim().split("\n")]).toEqual([1, [expect.stringContaining("util/a.ts imports cli/b.ts")]]);
});
