import { blank } from "../schemas/scan.ts";

const INTEROP =
  /[\w$.]*(?:interop\w*|importStar|toESM)(?:\$\d+)?\((\s*require\(\s*["'][^"'\n]+["']\s*\))(?:,\s*\w+)?\s*\)/g;
const EXPORT_STAR = /[\w$.]*__exportStar\(require\(["'](\.[^"'\n]*)["']\),\s*exports\)/g;
const EXPORTED_NAME = /\bexports\.([\w$]+)\s*=[^=]|defineProperty\(exports,\s*["']([\w$]+)/g;

export const isComponent = (path: string): boolean => /\.(vue|svelte)$/.test(path);

/** Drops all but a component's scripts. */
export function scriptsOf(component: string): string {
  return component
    .split(/(<script\b[^>]*>|<\/script>)/)
    .map((part, index, parts) => (parts[index - 1]?.startsWith("<script") ? part : blank(part)))
    .join("");
}

/** Spells what compilers emit in a way that TypeScript can follow. Every line keeps its number. */
export function plainCommonJs(text: string, textOf: (specifier: string) => string | undefined): string {
  const names = (source = ""): string[] => [...source.matchAll(EXPORTED_NAME)].map(([, a, b]) => a ?? b ?? "");
  const passedOn = (whole: string, from: string): string => {
    const found = [...new Set(names(textOf(from)))].filter((name) => !["default", "__esModule"].includes(name));
    return found.length > 0 ? found.map((name) => `exports.${name} = require("${from}").${name}`).join("; ") : whole;
  };
  const plain = text.replace(INTEROP, "$1").replace(EXPORT_STAR, passedOn);
  const isSoleAssignment = plain.match(/\bexports\b/g)?.length === 1;
  return isSoleAssignment ? plain.replace(/Object\.assign\((?:module\.)?exports,\s?\{/, "module.exports = ({") : plain;
}

/** In a TypeScript file, `require` gives `any`. */
export function typedRequires(text: string): string {
  return text.replace(
    /(?<!import (?:type )?[\w$]+ = |[\w$.])require\((["'][^"'\n]+["'])\)/g,
    "(0 as unknown as typeof import($1))",
  );
}

/** Node gives a default import of a CommonJS build the whole module, though its source has no default. */
export function withNamespaceImports(text: string, specifiers: ReadonlySet<string>): string {
  return text.replace(/\bimport ([\w$]+ from ["']([^"']+)["'])/g, (whole, rest: string, specifier: string) =>
    specifiers.has(specifier) ? `import * as ${rest}` : whole,
  );
}
