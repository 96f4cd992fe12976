import { readFile } from "node:fs/promises";
import { basename, dirname, join, posix, resolve } from "node:path";
import { ConfigError } from "../../../core/config/yaml-file.ts";
import { parseGitSections } from "../git-config.ts";
import { isRelative, remoteOf, repositoryName, withoutLogin } from "../git-remotes.ts";
import type { Conversion, Imported } from "./conversion.ts";

/** The parent becomes a member too, at the root, and consumes its submodules. */
export async function convertSubmodules(file: string, text: string): Promise<Conversion> {
  const sections = parseGitSections(text, "submodule");
  if (!Array.isArray(sections))
    throw new ConfigError(`${file}:${sections.badLine}: git cannot read this line.`, 'Write it as "key = value".');
  if (sections.length === 0) return { repositories: [], dropped: [] };
  const origin = await originOf(dirname(file));
  const dropped: string[] = [];
  const members = sections.map(({ name, line, settings }): Imported => {
    const { url, path, branch, ...others } = Object.fromEntries(settings);
    const where = `${file}:${line}: the submodule "${name}"`;
    if (!url || !path) throw new ConfigError(`${where} has no ${url ? "path" : "url"}.`, "Add it.");
    const address = isRelative(url) ? origin && beside(origin, url) : url;
    if (!address)
      throw new ConfigError(
        `${where} has a relative URL, and its parent has no remote named origin.`,
        "Add that remote, or write the URL in full.",
      );
    // A dot means the parent's current branch, which is not a default.
    const follows = branch === ".";
    dropped.push(...[...Object.keys(others), ...(follows ? ["branch"] : [])].map((key) => `submodule.*.${key}`));
    return { name: repositoryName(address), url: address, path, ...(branch && !follows && { defaultBranch: branch }) };
  });
  const parent: Imported = origin
    ? { name: repositoryName(origin), url: origin, path: "." }
    : { name: basename(dirname(file)), path: "." };
  const repositories = [parent, ...members];
  const names = repositories.map(({ name }) => name.toLowerCase());
  for (const member of members) {
    if (names.filter((name) => name === member.name.toLowerCase()).length > 1)
      member.name = remoteOf(member.url ?? "")?.path ?? member.name;
  }
  parent.consumes = members.map(({ name }) => name);
  return { repositories, dropped };
}

function beside(origin: string, relative: string): string {
  const [, host = "", path = ""] = /^([^/]+:\/\/[^/]*|[^/]+:)?(.*)$/.exec(origin) ?? [];
  return host + posix.join(path, relative);
}

async function originOf(directory: string): Promise<string | undefined> {
  const read = async (folder: string, name: string) =>
    (await readFile(join(folder, name), "utf8").catch(() => "")).trim();
  // In a worktree or a submodule, .git is a file that points to the real folder.
  const own = resolve(directory, (await read(directory, ".git")).replace(/^gitdir: /, "") || ".git");
  const remotes = parseGitSections(await read(resolve(own, await read(own, "commondir")), "config"), "remote");
  const url = Array.isArray(remotes) ? remotes.find(({ name }) => name === "origin")?.settings.get("url") : undefined;
  return withoutLogin(url);
}
