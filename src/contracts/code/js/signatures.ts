import { children, field, type Node } from "../syntax.ts";
import { argumentsOf, unwrap } from "./nodes.ts";

export interface Signature {
  parameters: { name: string; primitive?: string }[];
  least: number;
  most: number;
}

/** The primitive type of each argument, where it is a literal. */
export type ArgumentTypes = (string | undefined)[];

const LITERALS: Record<string, string> = {
  string: "string",
  template_string: "string",
  number: "number",
  true: "boolean",
  false: "boolean",
};

/** Plain JavaScript cannot mark a parameter as optional, so a body that tests for it counts as the mark. */
function isTestedIn(body: Node | undefined, name: string): boolean {
  return (body?.descendantsOfType("identifier") ?? []).some((node) => {
    const parent = node.text === name ? node.parent : null;
    if (!parent) return false;
    if (/^(parenthesized|ternary|(augmented_)?assignment)_expression$|^spread_element$/.test(parent.type)) return true;
    if (node.nextSibling?.text === "?.") return true;
    return /^(!|typeof|&&|\|\||\?\?|[!=]==?)$/.test(field(parent, "operator")?.text ?? "");
  });
}

/** Of a function, a function type or a class's constructor. Empty if the node is none of these. */
export function signaturesOf(declared: Node | undefined, typed: boolean): Signature[] {
  const node = unwrap(declared);
  if (!node) return [];
  const body = field(node, "body");
  if (node.type.includes("class"))
    return children(body)
      .filter((member) => field(member, "name")?.text === "constructor")
      .flatMap((member) => signaturesOf(member, typed));
  const single = field(node, "parameter");
  const list = field(node, "parameters");
  if (!single && (!list || list.hasError)) return [];
  const signature: Signature = { parameters: [], least: 0, most: 0 };
  for (const parameter of single ? [single] : children(list)) {
    const pattern = field(parameter, "pattern") ?? parameter;
    if (pattern.type === "this") continue;
    if (pattern.type === "rest_pattern") return [{ ...signature, most: Infinity }];
    const type = children(field(parameter, "type"))[0]?.text ?? "";
    const primitive = /^(string|number|boolean)$/.test(type) ? type : undefined;
    signature.most = signature.parameters.push({ name: pattern.text, primitive });
    const optional = parameter.type === "optional_parameter" || field(parameter, "value") || /\bvoid$/.test(type);
    if (!optional && (typed || !isTestedIn(body, pattern.text))) signature.least = signature.most;
  }
  return [!typed && /\barguments\b/.test(body?.text ?? "") ? { ...signature, most: Infinity } : signature];
}

export function fits(signatures: Signature[], call: ArgumentTypes): boolean {
  return signatures.some(
    ({ parameters, least, most }) =>
      call.length >= least &&
      call.length <= most &&
      call.every((type, index) => !type || (parameters[index]?.primitive ?? type) === type),
  );
}

/** Why some call that used to fit no longer does, if there is one. */
export function incompatibility(before: Signature[], after: Signature[]): string | undefined {
  const [first] = after;
  if (!first) return undefined;
  for (const { parameters, least } of before) {
    for (let count = least; count <= parameters.length; count++) {
      const call = parameters.slice(0, count).map(({ primitive }) => primitive);
      if (fits(after, call)) continue;
      if (after.length > 1) return "an overload is removed or changed";
      if (count < first.least) return `needs ${first.least} argument${first.least === 1 ? "" : "s"}, was ${count}`;
      if (count > first.most) return `takes at most ${first.most} argument${first.most === 1 ? "" : "s"}`;
      const index = call.findIndex((type, at) => type && (first.parameters[at]?.primitive ?? type) !== type);
      return `parameter ${index + 1} is ${first.parameters[index]?.primitive}, was ${call[index]}`;
    }
  }
  return undefined;
}

/** The call that a reference is the callee of, if its arguments can be counted. */
export function callOf(reference: Node): ArgumentTypes | undefined {
  const parent = reference.parent;
  if (!parent) return undefined;
  // Compilers write (0, module.name)(…).
  if (/^(parenthesized|sequence|non_null)_expression$/.test(parent.type)) return callOf(parent);
  if ((field(parent, "function") ?? field(parent, "constructor"))?.id !== reference.id) return undefined;
  const given = argumentsOf(parent);
  if (field(parent, "arguments")?.type === "template_string" || given.some(({ type }) => type === "spread_element"))
    return undefined;
  return given.map(({ type }) => LITERALS[type]);
}
