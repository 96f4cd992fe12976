import type { SourceLocation } from "../contract.ts";
import { children, field, lineOf, type Node } from "../syntax.ts";
import { defined, statementsIn } from "./statements.ts";

export interface Parameter {
  name: string;
  kind: "positional" | "either" | "keyword" | "rest" | "keywords";
  default?: string;
}

export interface Definition {
  sort: "function" | "class" | "value";
  /** The module whose names `bases` and `returns` use. */
  module: string;
  origin: SourceLocation;
  /** Without `self`. Absent where a decorator may have changed them. */
  parameters?: Parameter[];
  /** Of a function, or the annotation of a value. */
  returns?: string;
  isAsync?: boolean;
  /** A value's expression, or all that stands before a function's body. */
  text?: string;
  bases?: string[];
  members?: Map<string, Definition>;
  /** The parameters that a dataclass, a named tuple or a model makes of its annotations. */
  fields?: Parameter[];
  hasFieldConstructor?: boolean;
}

const PLAIN_DECORATOR =
  /^@(?:\w+\.)*(?:staticmethod|classmethod|abstractmethod|cache|lru_cache|wraps|override|final|deprecated|(?:async)?contextmanager)\b/;
const PROPERTY = /^@(?:\w+\.)*(?:\w*property|setter|deleter)\b/;

function parametersOf(list: Node | undefined): Parameter[] {
  const parameters: Parameter[] = [];
  let kind: Parameter["kind"] = "either";
  for (const node of children(list)) {
    const [, stars, name = ""] = /^(\*{0,2})\s*([^\s:=]*)/.exec(node.text) ?? [];
    if (name === "/") for (const earlier of parameters) earlier.kind = "positional";
    else if (stars === "**") parameters.push({ name, kind: "keywords" });
    else if (stars && name) parameters.push({ name, kind: "rest" });
    else if (!stars) parameters.push({ name, kind, default: field(node, "value")?.text });
    if (stars) kind = "keyword";
  }
  return parameters;
}

const decoratorsOf = ({ parent }: Node): string[] =>
  parent?.type === "decorated_definition"
    ? children(parent).flatMap(({ type, text }) => (type === "decorator" ? text : []))
    : [];

type Home = { module: string; file: string };

function functionOf(node: Node, { module, file }: Home, isMethod: boolean): Definition {
  const decorators = decoratorsOf(node);
  const common = { module, origin: { file, line: lineOf(node) }, returns: field(node, "return_type")?.text };
  if (decorators.some((text) => PROPERTY.test(text))) return { ...common, sort: "value" };
  const all = parametersOf(field(node, "parameters"));
  const hasSelf = isMethod && !decorators.includes("@staticmethod") && all[0]?.kind !== "rest";
  return {
    ...common,
    sort: "function",
    parameters: decorators.every((text) => PLAIN_DECORATOR.test(text)) ? all.slice(Number(hasSelf)) : undefined,
    isAsync: node.text.startsWith("async"),
    text: field(node, "parameters")?.text.replace(/\s+/g, ""),
  };
}

function classOf(node: Node, home: Home): Definition {
  const body = field(node, "body") ?? node;
  const members = definitionsIn(body, home, true);
  for (const target of body.descendantsOfType("assignment").map((one) => field(one, "left"))) {
    for (const [, name = ""] of target?.text.matchAll(/(?:^|, *)self\.(\w+)(?=$|,)/g) ?? []) {
      const origin = { file: home.file, line: lineOf(target ?? node) };
      const returns =
        field(target?.parent, "type")?.text ?? /^([\w.]+)\(/.exec(field(target?.parent, "right")?.text ?? "")?.[1];
      if (!members.has(name)) members.set(name, { sort: "value", module: home.module, origin, returns });
    }
  }
  const bases = children(field(node, "superclasses")).flatMap(({ type, text }) =>
    type === "keyword_argument" ? [] : text.replace(/\[.*/s, ""),
  );
  const annotated = statementsIn(body).filter(
    (one) => one.type === "assignment" && !/ClassVar/.test(field(one, "type")?.text ?? "ClassVar"),
  );
  const fields = annotated.map((one): Parameter => {
    const value = field(one, "right")?.text;
    const isRequired = /^(?:\w+\.)?[Ff]ield\((?!.*default)(?:\.\.\.|\w+=|\))/s.test(value ?? "");
    return { name: field(one, "left")?.text ?? "", kind: "either", default: isRequired ? undefined : value };
  });
  const hasFieldConstructor = /dataclass|@(?:attrs?\.)?(?:define|frozen)|NamedTuple|BaseModel/.test(
    [...decoratorsOf(node), ...bases].join(),
  );
  return {
    sort: "class",
    module: home.module,
    origin: { file: home.file, line: lineOf(node) },
    bases,
    members,
    fields,
    hasFieldConstructor,
  };
}

/** What a module's or a class's statements define. A later definition wins, as the last of some overloads does. */
export function definitionsIn(body: Node, home: Home, isClass = false): Map<string, Definition> {
  const definitions = new Map<string, Definition>();
  for (const node of statementsIn(body)) {
    for (const name of defined(node)) {
      const origin = { file: home.file, line: lineOf(node) };
      if (node.type === "function_definition") definitions.set(name, functionOf(node, home, isClass));
      else if (node.type === "class_definition") definitions.set(name, classOf(node, home));
      else {
        const text = field(node, "right")?.text.replace(/\s+/g, "") ?? "";
        definitions.set(name, {
          sort: "value",
          module: home.module,
          origin,
          text,
          returns: field(node, "type")?.text ?? /^([\w.]+)\(/.exec(text)?.[1],
        });
      }
    }
  }
  return definitions;
}
