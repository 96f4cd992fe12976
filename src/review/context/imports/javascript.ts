import { posix } from "node:path";
import { z } from "zod";
import { parseCommentedJson } from "../../../gate/languages/commented-json.ts";
import { parseJson } from "../../../util/json.ts";
import { ALL, type Binding, foldersAbove, type ImportRules, type Layout, listedBindings } from "./binding.ts";

const IMPORT = /\b(?:import|export)\s+(?:type\s+)?([\w$*,\s]{0,200}(?:\{[^{}]*\}\s*)?)from\s*["']([^"']+)["']/g;
const REQUIRE =
  /(\{[^{}]*\}|(?<![\w$])[\w$]+|\.\.\.)\s*(?:[=:]\s*)?(?:require|await import)\(["']([^"']+)["']\)(?:\.([\w$]+))?/g;
const EXTENSIONS = [".ts", ".tsx", ".mts", ".cts", ".js", ".jsx", ".mjs", ".cjs"];
const MAX_EXTENDS = 4;

const tsconfigSchema = z.object({
  extends: z.union([z.string(), z.array(z.string())]).optional(),
  compilerOptions: z
    .object({ baseUrl: z.string().optional(), paths: z.record(z.string(), z.array(z.string())).optional() })
    .optional(),
});
const manifestSchema = z.object({ name: z.string(), main: z.unknown().optional(), exports: z.unknown().optional() });
type Workspace = z.infer<typeof manifestSchema> & { folder: string };

export const javascript: ImportRules = {
  files: /\.[cm]?[jt]sx?$/,
  async bindings(path, text, layout) {
    const bindings: Binding[] = [];
    for (const [, clause = "", specifier = "", member] of [...text.matchAll(IMPORT), ...text.matchAll(REQUIRE)]) {
      const files = await resolve(specifier, path, layout);
      const isSpread = clause === "..." || clause === "exports";
      const named = listedBindings(isSpread ? ALL : clause, files);
      bindings.push(...named.map((binding) => ({ ...binding, name: member ?? binding.name })));
    }
    return bindings;
  },
};

async function resolve(specifier: string, from: string, layout: Layout): Promise<string[]> {
  if (specifier.startsWith(".")) return layout.firstOf(filesFor(posix.join(posix.dirname(from), specifier)));
  const configs = foldersAbove(from).flatMap((folder) =>
    layout.firstOf([posix.join(folder, "tsconfig.json"), posix.join(folder, "jsconfig.json")]),
  );
  const modules: string[] = [];
  for (const config of configs) modules.push(...(await aliased(specifier, config, layout)));
  modules.push(...(await inWorkspace(specifier, layout)));
  return layout.firstOf(modules.flatMap(filesFor));
}

/** TypeScript is imported by the name of the JavaScript that it becomes. */
function filesFor(module: string): string[] {
  const stem = module.replace(/(?:\.d)?\.[cm]?[jt]sx?$|\/$/, "");
  return [module, ...[stem, posix.join(stem, "index")].flatMap((start) => EXTENSIONS.map((end) => start + end))];
}

async function aliased(specifier: string, config: string, layout: Layout, depth = 0): Promise<string[]> {
  const { data } = tsconfigSchema.safeParse(parseCommentedJson(await layout.read(config)));
  const { baseUrl, paths = {} } = data?.compilerOptions ?? {};
  const folder = posix.dirname(config);
  const modules: string[] = [];
  for (const [pattern, targets] of Object.entries(paths)) modules.push(...substituted(specifier, pattern, targets));
  if (baseUrl !== undefined) modules.push(specifier);
  const found = modules.map((module) => posix.join(folder, baseUrl ?? ".", module));
  for (const parent of depth < MAX_EXTENDS ? [data?.extends ?? []].flat() : []) {
    const parentPath = posix.join(folder, parent.replace(/(?:\.json)?$/, ".json"));
    found.push(...(await aliased(specifier, parentPath, layout, depth + 1)));
  }
  return found;
}

/** The targets of a pattern such as `@/*`, if the specifier fits it. */
function substituted(specifier: string, pattern: string, targets: readonly string[]): string[] {
  const [start = "", end] = pattern.split("*");
  if (end === undefined) return specifier === pattern ? [...targets] : [];
  if (!specifier.startsWith(start) || !specifier.endsWith(end)) return [];
  const middle = specifier.slice(start.length, specifier.length - end.length);
  return targets.map((target) => target.replace("*", () => middle));
}

const workspaces = new WeakMap<Layout, Promise<Workspace[]>>();

async function readWorkspaces(layout: Layout): Promise<Workspace[]> {
  const found: Workspace[] = [];
  for (const path of layout.endingIn("package.json").filter((one) => !one.includes("node_modules/"))) {
    const { data } = manifestSchema.safeParse(parseJson(await layout.read(path)));
    if (data) found.push({ ...data, folder: posix.dirname(path) });
  }
  return found;
}

async function inWorkspace(specifier: string, layout: Layout): Promise<string[]> {
  const all = await workspacesIn(layout);
  const owner = all.find(({ name }) => `${specifier}/`.startsWith(`${name}/`));
  if (!owner) return [];
  const subpath = `.${specifier.slice(owner.name.length)}`;
  const exported = Object.entries(owner.exports ?? {}).flatMap(([key, value]) =>
    substituted(subpath, key.startsWith(".") ? key : ".", stringsIn(value)),
  );
  const main = subpath === "." ? stringsIn([owner.exports, owner.main].filter((one) => typeof one === "string")) : [];
  // A manifest names what is built, and the repository holds its source.
  const targets = [...exported, ...main].flatMap((target) => [
    target.replace(/^(?:\.\/)?(?:dist|build|lib|out)\//, "src/"),
    target,
  ]);
  return [...targets, `src/${subpath}`, subpath].map((target) => posix.join(owner.folder, target));
}

function workspacesIn(layout: Layout): Promise<Workspace[]> {
  const found = workspaces.get(layout) ?? readWorkspaces(layout);
  workspaces.set(layout, found);
  return found;
}

function stringsIn(value: unknown): string[] {
  if (typeof value === "string") return [value];
  return typeof value === "object" && value !== null ? Object.values(value).flatMap(stringsIn) : [];
}
