import { parse } from "yaml";
import { z } from "zod";
import { readYaml } from "../../../core/config/yaml-file.ts";
import { isRecord } from "../../../util/json.ts";
import type { Conversion, Imported } from "./conversion.ts";
import { convertEntry, type Entry, entrySchema, expand } from "./yaml-entry.ts";

const CONTAINERS = ["repos", "repositories", "projects"];
const OWNERS = ["owner", "org", "organization"];

/** mars, mani, PairCoder and the many repos.yaml files differ only in where the list is and what its keys are called. */
export function convertYaml(file: string, text: string): Conversion {
  // The first reading reports bad syntax. It also removes keys with no value, and such a key can be a repository.
  const top = readYaml(file, text, z.union([z.array(z.unknown()), z.looseObject({})], "expected a list or a map"));
  const whole: unknown = parse(text, { merge: true, logLevel: "error" });
  const container = CONTAINERS.find((key) => isRecord(whole) && key in whole);
  const listed = container && isRecord(whole) ? whole[container] : whole;
  const settings: Entry = isRecord(top) ? top : {};
  const prefix = container ? `${container}.*.` : "*.";
  const dropped: string[] = [];
  const repositories: Imported[] = [];
  const aliases = new Map<string, string>();
  const used = new Set([container]);

  const add = (written: unknown, key: string | undefined, report: (path: string[], message: string) => void) => {
    const entry = expand(written ?? {}, key !== undefined);
    if (!container && key !== undefined && !looksLikeRepository(written)) return;
    const checked = entrySchema.safeParse(entry);
    const [issue] = checked.error?.issues ?? [];
    if (issue) return report(issue.path.map(String), issue.message);
    const member = convertEntry(checked.data ?? {}, key, (name) => dropped.push(prefix + name));
    if (!member) return report([], "expected a name, a url or a path");
    if (!container) used.add(key);
    for (const alias of [key, checked.data?.name]) if (typeof alias === "string") aliases.set(alias, member.name);
    repositories.push(member);
  };
  // Converting inside the schema lets readYaml name the line of whatever is wrong.
  const entries = z.unknown().superRefine((value, context) => {
    const visit = (written: unknown, step: string | number): void =>
      add(written, typeof step === "string" ? step : undefined, (path, message) =>
        context.addIssue({ code: "custom", path: [step, ...path], message }),
      );
    if (Array.isArray(value)) value.forEach(visit);
    else if (isRecord(value)) for (const key of Object.keys(listed ?? {})) visit(value[key], key);
    else context.addIssue({ code: "custom", message: "expected a list or a map of repositories" });
  });
  readYaml(file, text, container ? z.looseObject({ [container]: entries.optional() }) : entries);

  const { branch, ...otherDefaults } = isRecord(settings.defaults) ? settings.defaults : {};
  if (typeof branch === "string" && branch.trim()) {
    used.add("defaults");
    dropped.push(...Object.keys(otherDefaults).map((key) => `defaults.${key}`));
    for (const member of repositories) member.defaultBranch ??= branch;
  }
  for (const member of repositories) {
    for (const side of ["consumes", "consumers"] as const) {
      if (member[side]) member[side] = member[side].map((name) => aliases.get(name) ?? name);
    }
  }
  const ownerKey = OWNERS.find((key) => typeof settings[key] === "string" && settings[key].trim());
  used.add(ownerKey);
  dropped.push(...Object.keys(settings).filter((key) => !used.has(key)));
  return { repositories, owner: ownerKey && String(settings[ownerKey]), dropped };
}

/** At the top of a file, repositories stand among settings such as `version`. */
function looksLikeRepository(value: unknown): boolean {
  if (typeof value === "string") return /^\S+[/:]\S+$/.test(value);
  return isRecord(value) && ["url", "repo", "repository", "remote", "git", "path"].some((key) => key in value);
}
