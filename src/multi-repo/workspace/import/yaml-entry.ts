import { z } from "zod";
import { isRecord } from "../../../util/json.ts";
import { remoteOf, repositoryName } from "../git-remotes.ts";
import type { Imported } from "./conversion.ts";

/** What other tools call each of a member's settings, the preferred spelling first. */
const TEXTS = {
  name: ["name"],
  url: ["url", "repo", "repository", "remote", "git", "clone_url"],
  path: ["path", "dir", "directory", "local_path"],
  description: ["description", "desc"],
  defaultBranch: ["defaultBranch", "default_branch", "default-branch", "branch", "version"],
  package: ["package"],
} as const;
const LISTS = {
  tags: ["tags", "groups", "labels"],
  consumes: ["consumes", "depends_on", "dependsOn", "depends-on", "dependencies"],
  consumers: ["consumers"],
  setup: ["setup", "setup_command", "post_clone", "postClone", "install", "bootstrap"],
} as const;

const word = z.union([z.string(), z.number()], "expected text");
const reference = z.union([word, z.looseObject({ project: word }), z.looseObject({ name: word })]);
const list = z.union([word, z.array(reference)], "expected text or a list");
const shapeOf = (table: Record<string, readonly string[]>, type: z.ZodType) =>
  Object.fromEntries(Object.values(table).flatMap((keys) => keys.map((key) => [key, type.optional()])));

export const entrySchema = z.looseObject({ ...shapeOf(TEXTS, word), ...shapeOf(LISTS, list) });
export type Entry = Record<string, unknown>;

/** vcstool's `version` is a branch, a tag or a commit, and only the first can be a default branch. */
const PINNED = /^(v?\d+(\.\d+)*([-+].*)?|[\da-f]{7,40})$/;

/** `key` is the entry's key where repositories are a map. An entry that names nothing gives nothing. */
export function convertEntry(entry: Entry, key: string | undefined, drop: (key: string) => void): Imported | undefined {
  const unused = new Set(Object.keys(entry));
  if (entry.type === "git") unused.delete("type");
  const take = (keys: readonly string[]): unknown => {
    const found = keys.find((name) => name in entry && !(name === "version" && PINNED.test(String(entry[name]))));
    return found && unused.delete(found) ? entry[found] : undefined;
  };
  const texts = (keys: readonly string[]): string[] =>
    [take(keys) ?? []]
      .flat()
      .map((item: unknown) => {
        if (!isRecord(item)) return String(item).trim();
        const named = "project" in item ? "project" : "name";
        const list = keys.find((name) => name in entry);
        for (const other of Object.keys(item)) if (other !== named) drop(`${list}.*.${other}`);
        return String(item[named]).trim();
      })
      .filter(Boolean);
  const names = (keys: readonly string[]): string[] => [...new Set(texts(keys).flatMap((text) => text.split(/ *, */)))];

  const [given] = texts(TEXTS.name);
  const [address] = texts(TEXTS.url);
  const slug = address && /^\w[\w-]*(\/[\w.-]+)?$/.test(address) ? address : undefined;
  const url = slug ? undefined : address;
  // A key beside an address is the folder, in mani and in vcstool, where it may be several deep.
  const folder = address ? (key ?? (slug && given)) : undefined;
  const [path = folder] = texts(TEXTS.path);
  const keyName = url && key?.includes("/") ? undefined : key;
  const name = slug ?? keyName ?? given ?? repositoryName(url ?? path ?? "");
  if (given && given !== name && given !== path) drop("name");
  const settings = Object.entries({
    url,
    path: path === name ? undefined : path?.replace(/^\.\/(?=.)/, ""),
    description: texts(TEXTS.description)[0],
    defaultBranch: texts(TEXTS.defaultBranch)[0],
    tags: names(LISTS.tags).filter(Boolean),
    consumes: names(LISTS.consumes).filter(Boolean),
    consumers: names(LISTS.consumers).filter(Boolean),
    package: texts(TEXTS.package)[0],
    setup: texts(LISTS.setup).join(" && "),
  }).filter(([, value]) => value?.length);
  for (const other of unused) drop(other);
  return name ? { name, ...Object.fromEntries(settings) } : undefined;
}

/** A repository written as one word: an address, or else a name. */
export function expand(value: unknown, keyed: boolean): unknown {
  if (typeof value !== "string") return value;
  return keyed || remoteOf(value) || /^[./]/.test(value) ? { url: value } : { name: value };
}
