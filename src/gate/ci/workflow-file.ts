import { isNode, isScalar, LineCounter, parseDocument, Scalar } from "yaml";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";

const text = z.union([z.string(), z.number(), z.boolean(), z.null()]).transform((value) => String(value ?? ""));
/** A whole table may be one expression, which only the runner can work out. */
const table = z.record(z.string(), text).catch({});
const defaults = z
  .object({ run: z.object({ "working-directory": text.optional(), shell: text.optional() }).optional() })
  .optional();
const inputs = z.record(z.string(), z.object({ default: z.unknown().optional() }).nullable()).catch({});

const stepSchema = z.object({
  name: text.default(""),
  if: text.optional(),
  run: text.optional(),
  uses: z.string().optional(),
  shell: text.optional(),
  with: table,
  env: table,
  "working-directory": text.optional(),
  "continue-on-error": text.optional(),
});

const serviceSchema = z.object({
  image: text,
  env: table,
  ports: z.array(text).catch([]),
  options: text.optional(),
  volumes: z.array(text).catch([]),
  credentials: z.unknown().optional(),
});

const jobSchema = z.object({
  name: text.default(""),
  if: text.optional(),
  "runs-on": z.unknown().optional(),
  environment: z.unknown().optional(),
  container: z.union([z.string().transform((image) => ({ image, env: {} })), serviceSchema]).optional(),
  strategy: z.object({ matrix: z.unknown().optional() }).catch({}),
  services: z
    .record(z.string(), z.union([z.string().transform((image) => serviceSchema.parse({ image })), serviceSchema]))
    .catch({}),
  env: table,
  defaults,
  steps: z.array(stepSchema).default([]),
  uses: z.string().optional(),
  with: z.record(z.string(), z.unknown()).catch({}),
});

const trigger = z
  .object({ branches: z.unknown().optional(), tags: z.unknown().optional(), types: z.unknown().optional(), inputs })
  .catch({ inputs: {} });
const eventNames = z.union([z.string().transform((name) => [name]), z.array(z.string())]);

export const workflowSchema = z.object({
  name: text.default(""),
  on: z.union([
    eventNames.transform((names) => Object.fromEntries(names.map((name) => [name, trigger.parse({})]))),
    z.record(z.string(), trigger),
  ]),
  env: table,
  defaults,
  jobs: z.record(z.string(), jobSchema),
});

export const actionSchema = z.object({ inputs, runs: z.object({ steps: z.array(stepSchema).default([]) }) });

export type Workflow = z.infer<typeof workflowSchema>;
export type WorkflowJob = z.infer<typeof jobSchema>;
export type WrittenStep = z.infer<typeof stepSchema>;
export type Inputs = z.infer<typeof inputs>;
export type YamlKeys = (string | number)[];

export interface YamlFile<Content> {
  path: string;
  content: Content;
  /** The line on which the value under these keys starts. */
  lineAt(keys: YamlKeys): number;
}

/** Undefined if the file is missing, is no YAML, or has another shape. */
export async function readYaml<Content>(
  files: Files,
  path: string,
  schema: z.ZodType<Content>,
): Promise<YamlFile<Content> | undefined> {
  const lineCounter = new LineCounter();
  const document = parseDocument((await files.read(path)) ?? "", { lineCounter, merge: true });
  if (document.errors.length > 0) return undefined;
  const lineAt = (keys: YamlKeys): number => {
    const node = document.getIn(keys, true);
    if (!isNode(node)) return keys.length > 0 ? lineAt(keys.slice(0, -1)) : 1;
    const isBlock = isScalar(node) && (node.type === Scalar.BLOCK_LITERAL || node.type === Scalar.BLOCK_FOLDED);
    return lineCounter.linePos(node.range?.[0] ?? 0).line + (isBlock ? 1 : 0);
  };
  try {
    return { path, content: schema.parse(document.toJS()), lineAt };
  } catch {
    return undefined;
  }
}
