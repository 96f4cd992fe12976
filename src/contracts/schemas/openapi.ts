import type { Files } from "../../platform/git/tree.ts";
import type { Breach, Comparison, Provider } from "../contract.ts";
import { texts } from "../files.ts";
import { OperationDiff } from "./openapi-diff.ts";
import { Description, linesOfPaths, type Operation } from "./openapi-document.ts";
import { type OperationBreak, Routes } from "./openapi-routes.ts";
import { openApiUses } from "./openapi-uses.ts";
import { isPublished, unparsed } from "./scan.ts";

const VERSION = /(?:^|[{,\s])["']?(?:openapi|swagger)["']?\s*:\s*["']?[23]\b/;
const FILE_REFERENCE = /\$ref["']?\s*:\s*["']?[\w.]/;
const BATCH = 8;

const isData = (path: string): boolean =>
  /\.(json|ya?ml)$/.test(path) &&
  isPublished(path) &&
  !/(^|\/)(package|tsconfig)\.json$|lock\.\w+$|^\.github\//.test(path);

async function rootsAmong(files: Files, paths: string[], mustRefer = false): Promise<string[]> {
  const roots: string[] = [];
  for await (const [file, text] of texts(files, paths, BATCH)) {
    if (VERSION.test(text) && (!mustRefer || FILE_REFERENCE.test(text))) roots.push(file);
  }
  return roots;
}

export async function compareOpenApi({ before, after, changed }: Provider): Promise<Comparison | undefined> {
  const touched = new Set(changed.filter(isData));
  const roots = await rootsAmong(before, [...touched]);
  if (touched.size > roots.length) {
    // What changed may be a part of a description whose own file did not.
    const others = before.paths.filter((path) => isData(path) && !touched.has(path));
    roots.push(...(await rootsAmong(before, others, true)));
  }
  if (roots.length === 0) return undefined;

  const problems: string[] = [];
  const covered: string[] = [];
  const routes = new Routes();
  const added = new Map<string, Operation>();
  for (const file of await rootsAmong(
    after,
    [...touched].filter((path) => !roots.includes(path)),
  )) {
    try {
      for (const [key, operation] of (await Description.load(after, file))?.operations ?? []) added.set(key, operation);
    } catch (error) {
      problems.push(unparsed(file, "after the change", error));
    }
  }
  const mayHaveMoved = problems.length > 0;
  const gained = new Set<string>();
  const found: { operation: Pick<Operation, "key" | "id">; apiBreak: OperationBreak }[] = [];
  for (const file of roots) {
    let side = "before the change";
    try {
      const old = await Description.load(before, file);
      if (!old) continue;
      side = "after the change";
      const isKept = after.paths.includes(file);
      if (!isKept && mayHaveMoved) continue;
      const now = isKept ? await Description.load(after, file) : undefined;
      if (isKept && !now) throw new Error("it is no longer an OpenAPI description");
      const lines = linesOfPaths((await before.read(file)) ?? "");
      const keptIds = new Set([...(now?.operations ?? added).values()].map(({ id }) => id));
      for (const key of now?.operations.keys() ?? []) if (!old.operations.has(key)) gained.add(key);
      routes.serveAt(old.servers);
      for (const [key, operation] of old.operations) {
        routes.add(key);
        const origin = { file, line: lines.get(operation.path) ?? 1 };
        for (const apiBreak of apiBreaksOf(operation, now?.operations.get(key) ?? added.get(key), origin)) {
          // A generated client follows an operation that keeps its id to its new path.
          const id = !apiBreak.detail && keptIds.has(operation.id) ? undefined : operation.id;
          found.push({ operation: { key, id }, apiBreak });
        }
      }
      covered.push(...old.documents.paths.filter((path) => touched.has(path)));
    } catch (error) {
      problems.push(unparsed(file, side, error));
    }
  }
  const breaches = new Map<string, Breach>();
  for (const { operation, apiBreak } of found) {
    const identity = `${apiBreak.breach.symbol} ${apiBreak.breach.change}`;
    if (breaches.has(identity) || (!apiBreak.detail && gained.has(operation.key))) continue;
    breaches.set(identity, apiBreak.breach);
    routes.blame(operation, apiBreak);
  }
  return { breaches: [...breaches.values()], covered, problems, usesIn: (consumer) => openApiUses(routes, consumer) };
}

function apiBreaksOf(before: Operation, after: Operation | undefined, origin: Breach["origin"]): OperationBreak[] {
  const about = { kind: "openapi", symbol: `${before.method} ${before.path}`, origin };
  if (!after) return [{ breach: { ...about, change: "removed" } }];
  const changes = new OperationDiff(before, after).changes();
  return changes.map((detail) => ({
    detail,
    breach: { ...about, change: detail.change, isUnjudged: detail.isUnjudged },
  }));
}
