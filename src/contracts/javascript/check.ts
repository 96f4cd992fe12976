import { setImmediate as breathe } from "node:timers/promises";
import ts from "typescript-api";
import { clip, oneLine } from "../../util/phrases.ts";
import type { Breach, Use } from "../contract.ts";
import { affectedFiles, byStrictness } from "./affected.ts";
import { culpritOf, nodeAt, qualifiedName, symbolAt } from "./blame.ts";
import type { Differences } from "./differences.ts";
import { isTyped } from "./package.ts";
import { type Compilation, compile, lineAt, placeOf } from "./program.ts";
import { type Choices, Resolver, splitSpecifier } from "./resolver.ts";
import { withNamespaceImports } from "./rewrite.ts";
import type { Sources } from "./sources.ts";

const LONGEST_MS = 5 * 60_000;
const BREATHE_EVERY_MS = 50;
const MISSING_MEMBER = [2305, 2339, 2551, 2614, 2694, 2724];
const isImplicitAny = (code: number): boolean => code >= 7000 && code < 8000;

/** Compiles a consumer against the provider before and after the change, and gives the lines that only then fail. */
export class ConsumerCheck {
  private readonly uses: Use[] = [];
  private readonly names: string[];
  private readonly deadline = Date.now() + LONGEST_MS;
  private lastBreath = Date.now();

  /** `changed` names the provider's packages that the change can reach. */
  constructor(
    private readonly differences: Differences,
    private readonly consumer: Sources,
    private readonly changed: ReadonlySet<string>,
    private readonly problems: string[],
  ) {
    const resized = [...differences.resized.values()].map(({ breach }) => breach);
    this.names = [...new Set([...differences.removed.values(), ...resized].map(({ symbol }) => symbol))];
  }

  async run(): Promise<Use[]> {
    for (const choices of this.differences.readings) await this.checkWith(choices);
    return this.uses;
  }

  private async checkWith(choices: Choices): Promise<void> {
    const { differences, consumer } = this;
    const { parser } = differences;
    const [old, now] = [
      new Resolver(differences.before, consumer, choices),
      new Resolver(differences.after, consumer, choices),
    ];
    const affected = affectedFiles(consumer, old, (specifier) => this.isProvided(specifier));
    const ambient = [...consumer.texts].flatMap(([file, text]) =>
      file.endsWith(".d.ts") && /\bdeclare (?:global|module)\b|^declare /m.test(text) ? file : [],
    );
    for (const file of affected) {
      const text = withNamespaceImports(consumer.texts.get(file) ?? "", differences.withoutDefault);
      consumer.texts.set(file, text);
      parser.parse(file, text);
      await this.pace();
    }
    for (const { options, files } of byStrictness(consumer, affected)) {
      const settings = {
        roots: [...new Set([...files, ...ambient])],
        parser,
        options: { ...options, types: ["node"] },
      };
      const [before, after] = [compile({ ...settings, resolver: old }), compile({ ...settings, resolver: now })];
      for (const name of files) {
        if (Date.now() > this.deadline) {
          this.problems.push(`The compiler took more than five minutes, and stopped at ${consumer.pathOf(name)}.`);
          return;
        }
        const file = after.program.getSourceFile(name);
        if (file) this.checkFile(file, before, after);
        await this.pace();
      }
    }
  }

  /** The App has deliveries to answer meanwhile. */
  private async pace(): Promise<void> {
    if (Date.now() - this.lastBreath < BREATHE_EVERY_MS) return;
    await breathe();
    this.lastBreath = Date.now();
  }

  private isProvided(specifier: string): boolean {
    const { name } = splitSpecifier(specifier);
    return this.changed.has(name) && !this.consumer.packages.has(name);
  }

  private report(breach: Breach, file: ts.SourceFile, position: number): void {
    this.uses.push({ breach, file: this.consumer.pathOf(file.fileName), line: lineAt(file, position) });
  }

  private checkFile(file: ts.SourceFile, before: Compilation, after: Compilation): void {
    const known = this.uses.length;
    const removedEntry = this.checkImports(file, before);
    if (this.names.some((name) => name === "default" || file.text.includes(name))) this.checkNames(file, before, after);
    const errorsIn = ({ program }: Compilation): readonly ts.Diagnostic[] =>
      program.getSemanticDiagnostics(file).filter(({ code }) => isTyped(file.fileName) || !isImplicitAny(code));
    const errors = errorsIn(after);
    const old = new Set(errors.length > 0 ? errorsIn(before).map(({ start, code }) => `${start} ${code}`) : []);
    const flagged = new Set(this.uses.slice(known).flatMap(({ line, breach }) => (breach.isUnjudged ? [] : line)));
    for (const { start = 0, code, messageText } of errors) {
      if (old.has(`${start} ${code}`) || flagged.has(lineAt(file, start))) continue;
      const message = clip(oneLine(ts.flattenDiagnosticMessageText(messageText, " ")), 200);
      const breach = this.blame(
        nodeAt(file, start),
        before,
        code,
        message.replace(/import\("[^"]*"\)\.?/g, ""),
        removedEntry,
      );
      if (breach) this.report(breach, file, start);
    }
  }

  /** Gives an entry point that the file imports and that is gone. */
  private checkImports(file: ts.SourceFile, { imports }: Compilation): Breach | undefined {
    const { differences } = this;
    let removed: Breach | undefined;
    for (const { literal, mode } of imports.get(file.fileName) ?? []) {
      const specifier = literal.text;
      if (!this.isProvided(specifier)) continue;
      const fate = differences.fateOf({ specifier, mode });
      if (fate === "removed") removed = differences.removedEntry({ specifier, mode });
      const breach = fate === "removed" ? removed : differences.unjudged.get(specifier);
      if (breach) this.report(breach, file, literal.getStart());
      if (fate === "opaque")
        this.problems.push(`${specifier} was not compared: its source cannot be found in the repository.`);
      this.problems.push(...(differences.problems.get(specifier) ?? []));
    }
    return removed;
  }

  /** The compiler names only the import of a removed export, and no short call of a JavaScript function. */
  private checkNames(file: ts.SourceFile, before: Compilation, after: Compilation): void {
    const { removed, resized } = this.differences;
    const names = new Set(this.names);
    const visit = (node: ts.Node): void => {
      const isRenaming =
        (ts.isImportSpecifier(node) || ts.isBindingElement(node)) && names.has(node.propertyName?.getText() ?? "");
      if ((isRenaming || (ts.isImportClause(node) && names.has("default"))) && node.name)
        names.add(node.name.getText());
      if ((ts.isIdentifier(node) || ts.isStringLiteral(node)) && names.has(node.text)) {
        for (const declaration of symbolAt(before.checker, node)?.declarations ?? []) {
          const gone = removed.get(declaration);
          if (gone && !symbolAt(after.checker, node)) this.report(gone, file, node.getStart());
          const sizes = resized.get(declaration);
          const given = sizes && argumentCount(node);
          if (sizes && given !== undefined && given >= sizes.was && given < sizes.least)
            this.report(sizes.breach, file, node.getStart());
        }
      }
      ts.forEachChild(node, visit);
    };
    visit(file);
  }

  private blame(
    at: ts.Node,
    { checker }: Compilation,
    code: number,
    message: string,
    removedEntry?: Breach,
  ): Breach | undefined {
    const { differences } = this;
    const culprit = culpritOf(at, checker, differences.before);
    const declarations = culprit?.declarations ?? [];
    if (declarations.some((declaration) => differences.doubted.has(declaration))) return undefined;
    const known = declarations
      .map((one) => differences.removed.get(one) ?? differences.resized.get(one)?.breach)
      .find(Boolean);
    if (known ?? removedEntry) return known ?? removedEntry;
    const [declaration] = declarations;
    const [owner] = [...differences.before.packages.values()].filter(({ name }) => this.changed.has(name));
    const isRemoved = culprit && MISSING_MEMBER.includes(code) && symbolAt(checker, at) === culprit;
    const breach = {
      kind: culprit && culprit.flags & ts.SymbolFlags.Value ? "js-export" : "ts-type",
      symbol: culprit ? qualifiedName(culprit) : (owner?.name ?? ""),
      change: isRemoved ? "removed" : `TS${code}: ${message}`,
      origin: declaration
        ? placeOf(declaration, differences.before)
        : { file: `${owner?.folder ?? ""}package.json`, line: 1 },
    };
    return differences.record(breach, isRemoved ? "removed" : "changed");
  }
}

/** Of the call that `name` is the callee of, if its arguments can be counted. */
function argumentCount(name: ts.Node): number | undefined {
  const isPartOfCallee = (node: ts.Node): boolean =>
    ts.isParenthesizedExpression(node.parent) ||
    (ts.isPropertyAccessExpression(node.parent) && node.parent.name === node) ||
    (ts.isBinaryExpression(node.parent) && node.parent.operatorToken.kind === ts.SyntaxKind.CommaToken);
  const callee = ts.findAncestor(name, (node) => !isPartOfCallee(node));
  const call = callee?.parent;
  if (!call || !(ts.isCallExpression(call) || ts.isNewExpression(call)) || call.expression !== callee) return undefined;
  return call.arguments?.some(ts.isSpreadElement) ? undefined : (call.arguments?.length ?? 0);
}
