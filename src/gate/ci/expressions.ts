import { data, Evaluator, Lexer, Parser } from "@actions/expressions";

/** Stands where a secret would, so that whatever is made from the secret can be recognised. */
export const SECRET = "\u0000secret\u0000";
/** Stands for a value that only GitHub's runner knows. */
export const UNKNOWN = "\u0000unknown\u0000";
export const WORKSPACE = "$GITHUB_WORKSPACE";

/** What the expressions of one step can see. */
export interface Scope {
  event: string;
  matrix: Record<string, unknown>;
  env: Record<string, string>;
  inputs: Record<string, unknown>;
  /** For each service, the host's port for each port of the container. */
  services: Record<string, { ports: Record<string, string> }>;
}

const EXPRESSION = /\$\{\{((?:'[^']*'|[^'])*?)\}\}/g;
const READS_SECRET = /\bsecrets\b|\bgithub\.token\b/i;
const READS_RUN = /\b(?:steps|needs|vars|github|runner|job|strategy)[.[]|\bhashFiles\(/i;
const EARLIER_OUTPUT = /\b(?:steps|needs)\.[\w-]+\.outputs\.[\w-]+/g;
const CACHE_HIT = /\bsteps\.[\w-]+\.outputs\.cache-hit\b/g;
const EARLIER_RESULT = /\b(?:steps|needs)\.[\w-]+\.(?:result|outcome|conclusion)\b/g;
const OWN_REPOSITORY = /\bgithub\.repository(?:_owner)? *([=!])= *'[^']*'/g;

const STATUSES = { success: true, always: true, failure: false, cancelled: false };
const FUNCTIONS = Object.entries(STATUSES).map(([name, value]) => ({
  name,
  minArgs: 0,
  maxArgs: 0,
  call: () => new data.BooleanData(value),
}));

function evaluate(
  expression: string,
  { event, matrix, env, inputs, services }: Scope,
): data.ExpressionData | undefined {
  const pullRequest = event === "push" ? null : { draft: false };
  const github = { event_name: event, workspace: WORKSPACE, event: { pull_request: pullRequest } };
  const runner = { os: "Linux", arch: "X64" };
  const unset = { secrets: {}, steps: {}, needs: {}, vars: {}, strategy: {} };
  const contexts = { github, runner, matrix, env, inputs, job: { services }, ...unset };
  try {
    const tree = new Parser(new Lexer(expression).lex().tokens, Object.keys(contexts), FUNCTIONS).parse();
    const functions = new Map(FUNCTIONS.map((one) => [one.name, one]));
    return new Evaluator(tree, JSON.parse(JSON.stringify(contexts), data.reviver), functions).evaluate();
  } catch {
    return undefined;
  }
}

function textFor(expression: string, scope: Scope): string {
  const value = evaluate(expression, scope)?.coerceString();
  // In `secrets.KEY || 'for-tests'`, the second value is a plain one.
  if (value && !/\bformat\(|\btoJSON\(/i.test(expression)) return value;
  if (READS_SECRET.test(expression)) return SECRET;
  if (value === undefined || READS_RUN.test(expression)) return UNKNOWN;
  return value;
}

export function interpolate(text: string, scope: Scope): string {
  return text.replace(EXPRESSION, (_, expression: string) => textFor(expression, scope));
}

export function interpolateAll(table: Record<string, string>, scope: Scope): Record<string, string> {
  return Object.fromEntries(Object.entries(table).map(([name, value]) => [name, interpolate(value, scope)]));
}

/** A value that is one expression keeps its type, as a list from `fromJSON` does. */
export function resolveValue(value: unknown, scope: Scope): unknown {
  if (typeof value !== "string") return value;
  const [whole, expression = ""] = [...value.matchAll(EXPRESSION)][0] ?? [];
  const result = whole === value.trim() ? evaluate(expression, scope) : undefined;
  if (!result || result.kind === data.Kind.String || result.kind === data.Kind.Null) return interpolate(value, scope);
  return JSON.parse(JSON.stringify(result, data.replacer));
}

export function isPlain(value: string): boolean {
  return !value.includes(SECRET) && !value.includes(UNKNOWN);
}

/** Whether an `if:` can hold in an ordinary run. An earlier output, such as "the server changed", may go either way. */
export function canHold(condition: string | undefined, scope: Scope): boolean {
  if (condition === undefined) return true;
  const expression = condition
    .replace(EXPRESSION, "($1)")
    .replace(CACHE_HIT, "''")
    .replace(EARLIER_RESULT, "'success'")
    .replace(OWN_REPOSITORY, (_, sign) => String(sign === "="));
  return ["''", "'true'", "'false'"].some((output) => {
    const value = evaluate(expression.replace(EARLIER_OUTPUT, output), scope);
    if (value === undefined) return true;
    return value.kind === data.Kind.String ? value.value !== "" : !value.primitive || Boolean(value.number());
  });
}
