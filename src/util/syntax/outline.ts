import { cachedRecently } from "../collections.ts";
import { grammarFor, type Node, withTree } from "./parser.ts";

/** Lines are counted from one, and both ends belong to it. */
export interface LineRange {
  first: number;
  last: number;
}

export interface Definition extends LineRange {
  /** Empty for a function that has none. */
  name: string;
  isFunction: boolean;
}

export interface Call {
  name: string;
  line: number;
  /** It is written after a dot or the like. */
  isMember: boolean;
}

/** Where a file's functions and types are, at any depth, and what it calls. */
export interface Outline {
  definitions: Definition[];
  calls: Call[];
}

const words = (text: string): string[] => text.split(/\s+/);
const FUNCTIONS = words(`function_declaration generator_function_declaration function_expression arrow_function
  method_definition function_definition method_declaration constructor_declaration func_literal function_item method
  singleton_method do_block local_function_statement anonymous_function`);
const TYPES = words(`class_declaration class_definition interface_declaration record_declaration enum_declaration
  type_spec struct_item enum_item`);
const CALLS = words(`call_expression new_expression call method_invocation object_creation_expression command
  invocation_expression function_call_expression member_call_expression scoped_call_expression composite_literal
  struct_expression jsx_opening_element jsx_self_closing_element`);
const ASSIGNMENT = /^(?:variable_declarator|assignment_expression|pair|public_field_definition)$/;
/** Bundles and tables take long to parse, and have no outline worth having. */
const MAX_CHARACTERS = 400_000;
const OUTLINES_KEPT = 100;

const field = (node: Node | null, ...names: string[]): Node | undefined =>
  names.map((name) => node?.childForFieldName(name)).find(Boolean) ?? undefined;
const lastWord = (text = ""): string => /[\w$]+[?!]?(?=(?:<[^()]*>)?$)/.exec(text.slice(-200))?.[0] ?? "";

function nameOf(node: Node): string {
  const declarator = field(node, "declarator");
  if (declarator) return field(declarator, "declarator") ? nameOf(declarator) : lastWord(declarator.text);
  const holder = ASSIGNMENT.test(node.parent?.type ?? "") ? node.parent : null;
  return lastWord((field(node, "name") ?? field(holder, "name", "left", "key"))?.text);
}

function definitionOf(node: Node): Definition {
  const whole = node.parent?.type === "decorated_definition" ? node.parent : node;
  return {
    name: nameOf(node),
    isFunction: FUNCTIONS.includes(node.type),
    first: whole.startPosition.row + 1,
    last: whole.endPosition.row + 1,
  };
}

function callOf(node: Node): Call[] {
  const callee = field(node, "function", "method", "name", "constructor", "type");
  const name = lastWord(callee?.text);
  const isMember = Boolean(field(node, "object", "receiver")) || !callee?.text.startsWith(name);
  return callee && name ? [{ name, line: callee.endPosition.row + 1, isMember }] : [];
}

const recent = new Map<string, Promise<Outline>>();

/** Undefined for a language with no grammar here. */
export async function outlineOf(path: string, text: string): Promise<Outline | undefined> {
  const grammar = grammarFor(path);
  if (!grammar || text.length > MAX_CHARACTERS) return undefined;
  return cachedRecently(recent, OUTLINES_KEPT, `${grammar} ${text}`, () =>
    withTree(grammar, text, (root) => ({
      definitions: root.descendantsOfType([...FUNCTIONS, ...TYPES]).map(definitionOf),
      calls: root.descendantsOfType(CALLS).flatMap(callOf),
    })),
  );
}

export const holds = ({ first, last }: LineRange, line: number): boolean => first <= line && line <= last;
export const lengthOf = ({ first, last }: LineRange): number => last - first + 1;

/** The largest function around a line that has at most `most` lines, or a small type. Else `margin` lines each way. */
export function rangeAround(outline: Outline | undefined, line: number, most: number, margin: number): LineRange {
  const whole = outline?.definitions.find(
    (one) => holds(one, line) && lengthOf(one) <= most && (one.isFunction || lengthOf(one) <= most / 3),
  );
  return whole ?? { first: line - margin, last: line + margin };
}
