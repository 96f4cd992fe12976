import ts from "typescript-api";
import { count } from "../../util/phrases.ts";
import { isTyped } from "./package.ts";

/** Plain JavaScript cannot mark a parameter as optional, so a body that tests for it counts as the mark. */
function isTestedIn(node: ts.Node, name: string): boolean {
  if (!ts.isIdentifier(node)) return ts.forEachChild(node, (child) => isTestedIn(child, name)) ?? false;
  const { parent } = node;
  if (node.text !== name) return false;
  if (ts.isBinaryExpression(parent))
    return /^(&&|\|\||\?\?|[!=]==?|(\|\||\?\?)?=)$/.test(parent.operatorToken.getText());
  const tests = [ts.isIfStatement, ts.isConditionalExpression, ts.isTypeOfExpression, ts.isPrefixUnaryExpression];
  return [...tests, ts.isSpreadAssignment, ts.isOptionalChain].some((isTest) => isTest(parent));
}

/** How many arguments some overload takes. The compiler lets a call leave out any argument of a JavaScript function. */
export function arityOf(signatures: readonly ts.SignatureDeclaration[]): { least: number; most: number } {
  const each = signatures.map((signature) => {
    const body = "body" in signature && !isTyped(signature.getSourceFile().fileName) ? signature.body : undefined;
    const parameters = signature.parameters.filter(({ name }) => name.getText() !== "this");
    const isNeeded = ({ name, type, questionToken, initializer, dotDotDotToken }: ts.ParameterDeclaration): boolean =>
      !(
        questionToken ||
        initializer ||
        dotDotDotToken ||
        /\bvoid$/.test(type?.getText() ?? "") ||
        (body && isTestedIn(body, name.getText()))
      );
    const isOpen = parameters.at(-1)?.dotDotDotToken || /\barguments\b/.test(body?.getText() ?? "");
    return {
      least: parameters.findLastIndex(isNeeded) + 1,
      most: isOpen ? Number.POSITIVE_INFINITY : parameters.length,
    };
  });
  return { least: Math.min(...each.map(({ least }) => least)), most: Math.max(...each.map(({ most }) => most)) };
}

export function arityChange(
  before: readonly ts.SignatureDeclaration[],
  after: readonly ts.SignatureDeclaration[],
): string | undefined {
  const isTypedIn = ([first]: readonly ts.SignatureDeclaration[]) => first && isTyped(first.getSourceFile().fileName);
  if (before.length === 0 || isTypedIn(before) !== isTypedIn(after)) return undefined;
  const [old, now] = [arityOf(before), arityOf(after)];
  if (now.least > old.least) return `needs ${count(now.least, "argument")}, was ${old.least}`;
  return now.most < old.most ? `takes at most ${count(now.most, "argument")}` : undefined;
}
