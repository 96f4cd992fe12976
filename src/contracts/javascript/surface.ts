import ts from "typescript-api";
import { isTyped, type Mode } from "./package.ts";
import { type Compilation, compile, type Parser, targetOf } from "./program.ts";
import type { Resolver } from "./resolver.ts";

export interface Loading {
  specifier: string;
  mode: Mode;
}

export interface Export {
  declaration: ts.Declaration;
  isType: boolean;
  signatures: ts.SignatureDeclaration[];
}

/** What one entry point exports. */
export interface Surface {
  names: Map<string, Export>;
  hasDefault: boolean;
  /** Why there may be more names. */
  unknown: string | undefined;
  /** Other packages whose every name is passed on. */
  passedOn: string[];
}

const COMPUTED_EXPORTS = /\bexports\[[^\]"']+\]\s*=[^=]|(?<!defineProperty)[(,]\s*(?:module\.)?exports\s*[,)]/;

/** Asks the compiler what each way of loading the provider gives. */
export function surfacesOf(loadings: readonly Loading[], resolver: Resolver, parser: Parser): Surface[] {
  const probe = `${resolver.provider.root}/.probe/probe.ts`;
  const lines = loadings.map(({ specifier, mode }, index) =>
    mode === "import"
      ? `import * as m${index} from ${JSON.stringify(specifier)};`
      : `import m${index} = require(${JSON.stringify(specifier)});`,
  );
  const extra = new Map([[probe, lines.join("\n")]]);
  const compilation = compile({ roots: [probe], resolver, parser, extra, options: { noLib: true, types: [] } });
  return (compilation.imports.get(probe) ?? []).map(({ literal, file }) => surfaceAt(literal, file, compilation));
}

function surfaceAt(literal: ts.Node, entry: string | undefined, compilation: Compilation): Surface {
  const { checker, program } = compilation;
  const module = checker.getSymbolAtLocation(literal);
  const file = entry ? program.getSourceFile(entry) : undefined;
  const whole = module?.exports?.get(ts.InternalSymbolName.ExportEquals);
  const type = whole && checker.getTypeOfSymbol(targetOf(checker, whole) ?? whole);
  const isOpaque = type && type.flags & ts.TypeFlags.Any && !(file && isTyped(file.fileName));
  const symbols = module
    ? [...checker.getExportsOfModule(module), ...(type ? checker.getPropertiesOfType(type) : [])]
    : [];
  const names: Surface["names"] = new Map();
  for (const symbol of symbols) {
    const target = targetOf(checker, symbol);
    // A name that is passed on from a file that has lost it is gone. One from a package that is not installed is not.
    const declaration =
      target?.declarations?.[0] ?? (isPassedOnFromOutside(symbol) ? symbol.declarations?.[0] : undefined);
    if (!declaration || ["__esModule", "export="].includes(symbol.name)) continue;
    const isType = target !== undefined && !(target.flags & ts.SymbolFlags.Value);
    const own = target && !isType ? checker.getTypeOfSymbol(target) : undefined;
    const calls = own ? [...own.getCallSignatures(), ...own.getConstructSignatures()] : [];
    const signatures = calls.flatMap(({ declaration }) =>
      declaration && !ts.isJSDocSignature(declaration) ? declaration : [],
    );
    names.set(symbol.name, { declaration, isType, signatures });
  }
  const passedOn = file ? unresolvedStars(file, compilation, new Set()) : [];
  const isComputed =
    file &&
    !isTyped(file.fileName) &&
    (isOpaque || COMPUTED_EXPORTS.test(file.text) || (!module && /\bexports\b/.test(file.text)));
  const unknown = isComputed
    ? "its exports are computed"
    : passedOn[0] && `it passes on everything in "${passedOn[0]}"`;
  return { names, hasDefault: whole !== undefined || names.has("default"), unknown, passedOn };

  function isPassedOnFromOutside(symbol: ts.Symbol, depth = 0): boolean {
    const statement = ts.findAncestor(
      symbol.declarations?.[0],
      (node) => node.parent !== undefined && ts.isSourceFile(node.parent),
    );
    const hasSource = statement && (ts.isExportDeclaration(statement) || ts.isImportDeclaration(statement));
    const source = hasSource ? statement.moduleSpecifier : undefined;
    if (source && !checker.getSymbolAtLocation(source)) return true;
    const next =
      symbol.flags & ts.SymbolFlags.Alias && depth < 20 ? checker.getImmediateAliasedSymbol(symbol) : undefined;
    return next ? isPassedOnFromOutside(next, depth + 1) : !source;
  }
}

function unresolvedStars(file: ts.SourceFile, compilation: Compilation, seen: Set<ts.SourceFile>): string[] {
  if (seen.has(file)) return [];
  seen.add(file);
  return (compilation.imports.get(file.fileName) ?? []).flatMap(({ literal, file: target }) => {
    if (!ts.isExportDeclaration(literal.parent) || literal.parent.exportClause) return [];
    const source = target && compilation.program.getSourceFile(target);
    return source ? unresolvedStars(source, compilation, seen) : [literal.text];
  });
}
