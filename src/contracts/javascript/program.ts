import { readFileSync } from "node:fs";
import { posix } from "node:path";
import ts from "typescript-api";
import { z } from "zod";
import { assetPath } from "../../util/assets.ts";
import { cached } from "../../util/collections.ts";
import type { SourceLocation } from "../contract.ts";
import type { Mode } from "./package.ts";
import { RESOLUTION, type Resolver } from "./resolver.ts";
import type { Sources } from "./sources.ts";

const LIBRARIES = "/libraries";
let libraries: Record<string, string> | undefined;

function libraryText(file: string): string | undefined {
  libraries ??= z
    .record(z.string(), z.string())
    .parse(JSON.parse(readFileSync(assetPath("dist", "typescript-libraries.json"), "utf8")));
  return libraries[posix.basename(file)];
}

/** Parses each text once, for all the programs that share it. */
export class Parser {
  private readonly parsed = new Map<string, Map<string, ts.SourceFile>>();

  parse(file: string, text: string): ts.SourceFile {
    const options = {
      languageVersion: ts.ScriptTarget.ESNext,
      jsDocParsingMode: ts.JSDocParsingMode.ParseForTypeErrors,
    };
    return cached(
      cached(this.parsed, file, () => new Map()),
      text,
      () => ts.createSourceFile(file, text, options, true),
    );
  }
}

export interface Import {
  literal: ts.StringLiteralLike;
  mode: Mode;
  /** Undefined if it leads nowhere. */
  file: string | undefined;
}

export interface Compilation {
  program: ts.Program;
  checker: ts.TypeChecker;
  /** By the importing file. */
  imports: Map<string, Import[]>;
}

export interface ProgramOptions {
  roots: readonly string[];
  resolver: Resolver;
  parser: Parser;
  options: ts.CompilerOptions;
  /** Files that no repository holds. */
  extra?: ReadonlyMap<string, string>;
}

function modeOf({ parent }: ts.StringLiteralLike, own: ts.CompilerOptions | undefined): Mode {
  if (ts.isCallExpression(parent)) return parent.expression.kind === ts.SyntaxKind.ImportKeyword ? "import" : "require";
  return ts.isExternalModuleReference(parent) || own?.module === ts.ModuleKind.CommonJS ? "require" : "import";
}

/** A program that reads only through the resolver, and never emits, runs or loads anything of the project's. */
export function compile({ roots, resolver, parser, options, extra }: ProgramOptions): Compilation {
  const imports: Compilation["imports"] = new Map();
  const readFile = (file: string): string | undefined =>
    file.startsWith(`${LIBRARIES}/`) ? libraryText(file) : (extra?.get(file) ?? resolver.homeOf(file).readFile(file));
  const host: ts.CompilerHost = {
    readFile,
    fileExists: (file) => resolver.homeOf(file).fileExists(file),
    directoryExists: (folder) => resolver.homeOf(`${folder}/`).directoryExists(folder),
    realpath: (file) => resolver.homeOf(file).realpath(file),
    getSourceFile(file) {
      const text = readFile(file);
      return text === undefined ? undefined : parser.parse(file, text);
    },
    resolveModuleNameLiterals: (literals, from) =>
      literals.map((literal) => {
        const mode = modeOf(literal, resolver.homeOf(from).optionsAt(from));
        const file = resolver.resolve(literal.text, from, mode);
        cached(imports, from, () => []).push({ literal, mode, file });
        const extension = /(?:\.d)?\.\w+$/.exec(file ?? "")?.[0] ?? "";
        return { resolvedModule: file ? { resolvedFileName: file, extension } : undefined };
      }),
    getDefaultLibFileName: () => `${LIBRARIES}/lib.esnext.full.d.ts`,
    getCurrentDirectory: () => (resolver.consumer ?? resolver.provider).root,
    getCanonicalFileName: (file) => file,
    useCaseSensitiveFileNames: () => true,
    getNewLine: () => "\n",
    writeFile: () => {},
  };
  const fixed = {
    ...RESOLUTION,
    target: ts.ScriptTarget.ESNext,
    jsx: ts.JsxEmit.Preserve,
    noEmit: true,
    checkJs: true,
  };
  const program = ts.createProgram(roots, { ...fixed, skipLibCheck: false, ...options }, host);
  return { program, checker: program.getTypeChecker(), imports };
}

export function lineAt(file: ts.SourceFile, position: number): number {
  return file.getLineAndCharacterOfPosition(position).line + 1;
}

export function placeOf(node: ts.Node, home: Sources): SourceLocation {
  const file = node.getSourceFile();
  return { file: home.pathOf(file.fileName), line: lineAt(file, node.getStart()) };
}

/** What a name stands for in the end. Undefined if its import leads nowhere. */
export function targetOf(checker: ts.TypeChecker, symbol: ts.Symbol | undefined): ts.Symbol | undefined {
  const target = symbol && symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
  return target && !checker.isUnknownSymbol(target) ? target : undefined;
}
