import ts from "typescript-api";
import { targetOf } from "./program.ts";
import type { Sources } from "./sources.ts";

export function nodeAt(file: ts.SourceFile, position: number): ts.Node {
  const inner = (node: ts.Node): ts.Node =>
    ts.forEachChild(node, (child) => (child.pos <= position && position < child.end ? inner(child) : undefined)) ??
    node;
  return inner(file);
}

export function symbolAt(checker: ts.TypeChecker, node: ts.Node): ts.Symbol | undefined {
  const { parent } = node;
  if (ts.isShorthandPropertyAssignment(parent))
    return targetOf(checker, checker.getShorthandAssignmentValueSymbol(parent));
  const isTakenApart = ts.isBindingElement(parent) && !parent.propertyName && ts.isObjectBindingPattern(parent.parent);
  const property = isTakenApart ? checker.getTypeAtLocation(parent.parent).getProperty(node.getText()) : undefined;
  return targetOf(checker, property ?? checker.getSymbolAtLocation(node));
}

/** The part of an expression or declaration that names what it relies on. */
function subjectOf(node: ts.Node): ts.Node | undefined {
  if (ts.isCallExpression(node) || ts.isNewExpression(node) || ts.isExpressionWithTypeArguments(node))
    return node.expression;
  if (ts.isJsxOpeningLikeElement(node)) return node.tagName;
  if (ts.isTypeReferenceNode(node)) return node.typeName;
  return ts.isIdentifier(node) || ts.isStringLiteralLike(node) || ts.isPropertyAccessExpression(node)
    ? node
    : undefined;
}

/** The provider's declaration that lies nearest to an error. `checker` is of the program before the change. */
export function culpritOf(at: ts.Node, checker: ts.TypeChecker, provider: Sources): ts.Symbol | undefined {
  const ifProvided = (symbol: ts.Symbol | undefined): ts.Symbol | undefined => {
    const file = symbol?.declarations?.[0]?.getSourceFile().fileName;
    return file && provider.holds(file) && !/^["_]/.test(symbol?.name ?? "") ? symbol : undefined;
  };
  const named = (node: ts.Node): ts.Symbol | undefined => {
    const subject = subjectOf(node);
    return subject && ifProvided(symbolAt(checker, subject));
  };
  const within = (node: ts.Node): ts.Symbol | undefined => named(node) ?? ts.forEachChild(node, within);
  const statement = ts.findAncestor(at, ts.isStatement) ?? at;
  for (let node = at; node !== statement; node = node.parent) {
    const found = named(node);
    if (found) return found;
  }
  const type = at.parent && checker.getTypeAtLocation(at);
  return (
    ifProvided(type?.aliasSymbol ?? type?.getSymbol()) ??
    within(statement) ??
    ts.findAncestor(statement, (node) => named(node) !== undefined)?.forEachChild(named)
  );
}

/** As `Cart.clear` for a member. */
export function qualifiedName(symbol: ts.Symbol): string {
  const [declaration] = symbol.declarations ?? [];
  const isMember = symbol.flags & (ts.SymbolFlags.ClassMember | ts.SymbolFlags.EnumMember);
  const holder = ts.findAncestor(
    isMember ? declaration?.parent : undefined,
    (node) => "name" in node && !ts.isParameter(node),
  );
  const name = holder && ts.getNameOfDeclaration(holder as ts.Declaration);
  return name && ts.isIdentifier(name) ? `${name.text}.${symbol.name}` : symbol.name;
}
