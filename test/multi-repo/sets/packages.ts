import { npmRegistry } from "../../support/npm-registry.ts";
import type { Files } from "../../support/project.ts";
import { trio } from "./setup.ts";

const json = (value: object) => `${JSON.stringify(value, null, 2)}\n`;

/** Only its build is published, so a link to its sources would not load. */
export const libManifest = (version: string) =>
  json({
    name: "@acme/lib",
    version,
    type: "module",
    main: "dist/index.js",
    files: ["dist"],
    scripts: { build: "mkdir -p dist && cp src/index.js dist/" },
  });
export const COST = "export const cost = (n) => n * 2;\n";
export const WITH_TAX = `${COST}export const tax = (n) => n / 10;\n`;
export const testOf = (name: string, expression: string, expected: number) =>
  `import assert from "node:assert/strict";\nimport { test } from "node:test";\nimport * as service from "../index.js";\ntest("${name}", () => assert.equal(service.${expression}, ${expected}));\n`;
export const USES_TAX = {
  "index.js":
    'import { cost, tax } from "@acme/lib";\nexport const total = (n) => cost(n);\nexport const gross = (n) => n + tax(n);\n',
  "test/gross.test.js": testOf("adds tax", "gross(10)", 11),
};

/** A library that is published to a registry, and a service that installs it from there. */
export async function libraryAndService(
  changes: Record<string, Files>,
  { base = {} as Files, open = Object.keys(changes), workspace = undefined as string | undefined } = {},
) {
  const registry = await npmRegistry();
  const publish = (version: string, code: string) =>
    registry.publish({ "package.json": libManifest(version), "dist/index.js": code });
  publish("1.0.0", COST);
  const service = await registry.locked({
    "package.json": json({
      name: "@acme/service",
      type: "module",
      scripts: { test: "node --test" },
      dependencies: { "@acme/lib": "^1.0.0" },
    }),
    ".gitignore": "node_modules\n",
    "test/total.test.js": testOf("doubles", "total(2)", 4),
  });
  const lib = { "package.json": libManifest("1.0.0"), "index.js": "", "src/index.js": COST, ".gitignore": "dist\n" };
  const scene = await trio({
    base: { lib: { ...base, ...lib }, service: { ...base, ...service }, web: base },
    changes,
    open,
    workspace,
  });
  return { ...scene, registry, publish };
}
