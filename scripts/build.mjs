import { chmod, copyFile, readdir, readFile, rm, writeFile } from "node:fs/promises";
import { fileURLToPath } from "node:url";
import { build } from "esbuild";
import { APP_PACKAGES } from "../action/packages.mjs";

const root = fileURLToPath(new URL("..", import.meta.url));

/** zod brings its messages in fifty languages, which every command would have to parse. */
const englishOnly = {
  name: "english-only",
  setup: (bundler) =>
    bundler.onLoad({ filter: /zod\/v4\/locales\/index\.js$/ }, () => ({
      contents: 'export { default as en } from "./en.js";',
    })),
};

/** Half a megabyte that @actions/http-client imports for getAgentDispatcher alone, which @actions/core never calls. */
const withoutUndici = {
  name: "without-undici",
  setup: (bundler) => {
    bundler.onResolve({ filter: /^undici$/ }, ({ importer }) =>
      importer.includes("@actions/http-client") ? { path: "undici", namespace: "left-out" } : undefined,
    );
    bundler.onLoad({ filter: /./, namespace: "left-out" }, () => ({
      contents: 'export function ProxyAgent() { throw new Error("undici is not bundled here"); }',
    }));
  },
};

/** The compiler is CommonJS, and asks where its own file is as it loads. */
const compilerAsModule = {
  name: "compiler-as-module",
  setup: (bundler) =>
    bundler.onLoad({ filter: /typescript-api\/lib\/typescript\.js$/ }, async ({ path }) => ({
      contents: `var __filename = "/typescript.js", __dirname = "/";\n${await readFile(path, "utf8")}`,
    })),
};

const isActionOnly = process.argv.includes("--action");
const action = { action: "src/action/main.ts" };

await rm(`${root}dist`, { recursive: true, force: true });
await build({
  absWorkingDir: root,
  entryPoints: isActionOnly
    ? action
    : { ...action, cli: "src/cli/main.ts", library: "src/index.ts", app: "src/app/index.ts" },
  // Flat, because the parsers find their grammars beside whichever chunk they land in.
  outdir: "dist",
  bundle: true,
  splitting: true,
  // Only the App needs these, and they find files of their own at run time.
  external: APP_PACKAGES,
  format: "esm",
  platform: "node",
  target: "node20",
  minifyWhitespace: true,
  minifySyntax: true,
  logLevel: "warning",
  plugins: [englishOnly, withoutUndici, compilerAsModule],
  // Bundled CommonJS packages still call require() for Node's own modules.
  banner: {
    js: '#!/usr/bin/env node\nimport{createRequire as __createRequire}from"node:module";const require=__createRequire(import.meta.url);',
  },
});
if (!isActionOnly) await chmod(`${root}dist/cli.js`, 0o755);

// The parsers load these from beside the bundle.
await copyFile(`${root}node_modules/web-tree-sitter/web-tree-sitter.wasm`, `${root}dist/web-tree-sitter.wasm`);
for (const grammar of "typescript tsx python go rust java ruby php c-sharp cpp bash".split(" ")) {
  const name = `tree-sitter-${grammar}.wasm`;
  await copyFile(`${root}node_modules/@vscode/tree-sitter-wasm/wasm/${name}`, `${root}dist/${name}`);
}

// The compiler's declarations of the language and the DOM, in one file and without their comments.
const folder = `${root}node_modules/typescript-api/lib/`;
const libraries = (await readdir(folder)).filter((name) => /^lib\.(?!webworker\.d).*d\.ts$/.test(name));
const texts = await Promise.all(libraries.map((name) => readFile(folder + name, "utf8")));
const entries = libraries.map((name, index) => [name, texts[index].replace(/^\s*\/\*\*[\s\S]*?\*\/\s*\n/gm, "")]);
await writeFile(`${root}dist/typescript-libraries.json`, JSON.stringify(Object.fromEntries(entries)));
