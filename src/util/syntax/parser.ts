import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { fileURLToPath } from "node:url";
import type { Node, Parser } from "web-tree-sitter";
import { assetPath } from "../assets.ts";
import { cached } from "../collections.ts";

export type { Node };

const EXTENSIONS = {
  typescript: /\.[cm]?ts$/,
  // TSX also reads plain JavaScript, JSX and most of Flow.
  tsx: /\.(?:[cm]?js|[jt]sx)$/,
  python: /\.pyi?$/,
  go: /\.go$/,
  rust: /\.rs$/,
  java: /\.java$/,
  ruby: /\.(?:rb|rake|gemspec)$/,
  php: /\.php$/,
  "c-sharp": /\.cs$/,
  cpp: /\.(?:[ch](?:pp|xx)?|cc|hh)$/,
  bash: /\.(?:ba)?sh$/,
};
export type Grammar = keyof typeof EXTENSIONS;

export function grammarFor(path: string): Grammar | undefined {
  return (Object.keys(EXTENSIONS) as Grammar[]).find((grammar) => EXTENSIONS[grammar].test(path));
}

/** The build puts these beside the bundle; from source they are still in their packages. */
function wasmPath(folder: string, name: string): string {
  const bundled = join(dirname(fileURLToPath(import.meta.url)), name);
  return existsSync(bundled) ? bundled : assetPath("node_modules", folder, name);
}

async function startRuntime(): Promise<typeof import("web-tree-sitter")> {
  const treeSitter = await import("web-tree-sitter");
  await treeSitter.Parser.init({ locateFile: () => wasmPath("web-tree-sitter", "web-tree-sitter.wasm") });
  return treeSitter;
}

let runtime: ReturnType<typeof startRuntime> | undefined;
const parsers = new Map<Grammar, Promise<Parser>>();

async function createParser(grammar: Grammar): Promise<Parser> {
  runtime ??= startRuntime();
  const { Language, Parser } = await runtime;
  const language = await Language.load(wasmPath("@vscode/tree-sitter-wasm/wasm", `tree-sitter-${grammar}.wasm`));
  return new Parser().setLanguage(language);
}

/** The tree is freed afterwards, so `read` must not return nodes. */
export async function withTree<T>(grammar: Grammar, text: string, read: (root: Node) => T): Promise<T> {
  const tree = (await cached(parsers, grammar, () => createParser(grammar))).parse(text);
  if (!tree) throw new Error(`The ${grammar} parser has no language`);
  try {
    return read(tree.rootNode);
  } finally {
    tree.delete();
  }
}
