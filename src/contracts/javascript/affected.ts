import type ts from "typescript-api";
import { append } from "../../util/collections.ts";
import { isCode } from "./package.ts";
import type { Resolver } from "./resolver.ts";
import type { Sources } from "./sources.ts";

const SPECIFIER = /\b(?:from|import|require)\s*\(?\s*["'`]([^"'`\n]+)["'`]/g;
/** The settings that decide what is an error. */
const STRICTNESS = [
  ...["strict", "strictNullChecks", "strictFunctionTypes", "strictBindCallApply", "noImplicitAny", "noImplicitThis"],
  ...["exactOptionalPropertyTypes", "noUncheckedIndexedAccess", "noImplicitOverride", "experimentalDecorators"],
];

/** The consumer's files that import the provider, directly or through one another. No other can have a new error. */
export function affectedFiles(
  consumer: Sources,
  resolver: Resolver,
  isProvided: (specifier: string) => boolean,
): string[] {
  const affected = new Set<string>();
  const importers = new Map<string, string[]>();
  const specifiers = [...consumer.texts]
    .filter(([file]) => isCode(file))
    .map(([file, text]) => [file, Array.from(text.matchAll(SPECIFIER), ([, specifier = ""]) => specifier)] as const);
  for (const [file, named] of specifiers) if (named.some(isProvided)) affected.add(file);
  for (const [file, named] of affected.size > 0 ? specifiers : []) {
    if (!affected.has(file))
      for (const specifier of named) append(importers, resolver.resolve(specifier, file, "import") ?? "", file);
  }
  for (const file of affected) for (const importer of importers.get(file) ?? []) affected.add(importer);
  return [...affected];
}

/** Files whose projects are equally strict share a program. */
export function byStrictness(
  consumer: Sources,
  files: readonly string[],
): { options: ts.CompilerOptions; files: string[] }[] {
  const groups = new Map<string, string[]>();
  for (const file of files) {
    const own = consumer.optionsAt(file) ?? { strict: true, noImplicitAny: false };
    // Before TypeScript 6, a project was strict only if it said so.
    append(
      groups,
      JSON.stringify({
        strict: false,
        ...Object.fromEntries(STRICTNESS.flatMap((name) => (name in own ? [[name, own[name]]] : []))),
      }),
      file,
    );
  }
  return [...groups].map(([key, files]) => ({ options: JSON.parse(key), files }));
}
