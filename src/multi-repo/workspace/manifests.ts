import { posix } from "node:path";
import { parse as parseToml } from "smol-toml";
import { parseGitSections } from "./git-config.ts";
import { bare, isRelative, remoteOf } from "./git-remotes.ts";

export const MANIFESTS = ["package.json", "go.mod", "pyproject.toml", ".gitmodules"] as const;
type Manifest = (typeof MANIFESTS)[number];

interface WorkspaceRepository {
  name: string;
  /** owner/repo, if known. */
  slug?: string;
  /** The configured import name. */
  package?: string;
  manifests: Partial<Record<Manifest, string>>;
}

/** A dependency. Where it says which repository it comes from, that outranks its package name. */
interface Need {
  package?: string;
  slug?: string;
}

interface Reading {
  publishes?: string;
  needs: Need[];
}

interface Ecosystem {
  read(text: string, member: WorkspaceRepository): Reading;
  /** The spelling under which two package names are the same. */
  canonical(name: string): string;
}

const ECOSYSTEMS: Record<Manifest, Ecosystem> = {
  "package.json": { read: readNpm, canonical: (name) => name },
  "go.mod": { read: readGo, canonical: (name) => name.replace(/\/v\d+$|(?<=^gopkg\.in\/.+)\.v\d+$/, "") },
  "pyproject.toml": { read: readPython, canonical: (name) => name.toLowerCase().replace(/[-_.]+/g, "-") },
  ".gitmodules": { read: readSubmodules, canonical: (name) => name },
};

/** Which members depend on which, as their manifests say. Each pair comes once, with the first manifest that shows it. */
export function inferEdges(
  members: readonly WorkspaceRepository[],
): { consumer: string; provider: string; source: string }[] {
  const edges = new Map<string, { consumer: string; provider: string; source: string }>();
  const bySlug = soleOwners(members.map(({ name, slug }) => [slug?.toLowerCase(), name]));
  for (const source of MANIFESTS) {
    const { canonical } = ECOSYSTEMS[source];
    const readings = members.map((member) => ({ member, ...readManifest(member, source) }));
    const byPackage = soleOwners(
      readings.flatMap(({ member, publishes }) =>
        [publishes, member.package].map((claim): NameOwner => [claim && canonical(claim), member.name]),
      ),
    );
    for (const { member, needs } of readings) {
      for (const need of needs) {
        const provider = need.slug ? bySlug.get(need.slug.toLowerCase()) : byPackage.get(canonical(need.package ?? ""));
        const pair = JSON.stringify([member.name, provider]);
        if (provider && provider !== member.name && !edges.has(pair))
          edges.set(pair, { consumer: member.name, provider, source });
      }
    }
  }
  return [...edges.values()];
}

type NameOwner = [key: string | undefined, member: string];

function soleOwners(names: NameOwner[]): Map<string, string | undefined> {
  const owners = new Map<string, string | undefined>();
  for (const [key, member] of names) {
    if (key) owners.set(key, owners.has(key) && owners.get(key) !== member ? undefined : member);
  }
  return owners;
}

function readManifest(member: WorkspaceRepository, source: Manifest): Reading {
  const text = member.manifests[source];
  try {
    return text ? ECOSYSTEMS[source].read(text.replace(/^\uFEFF/, ""), member) : { needs: [] };
  } catch {
    // One repository's broken manifest must not stop the whole workspace.
    return { needs: [] };
  }
}

const entries = (value: unknown): [string, unknown][] =>
  typeof value === "object" && value !== null ? Object.entries(value) : [];
const values = (value: unknown): unknown[] => entries(value).map(([, inner]) => inner);
const at = (value: unknown, ...path: string[]): unknown =>
  path.reduce((parent, key) => entries(parent).find(([name]) => name === key)?.[1], value);
const asText = (value: unknown): string | undefined => (typeof value === "string" ? value : undefined);

/** pip puts the revision after an @, and an archive's address goes on after the repository. */
function slugOf(url: string | undefined): string | undefined {
  const remote = remoteOf(url ?? "");
  if (!remote) return undefined;
  const path = remote.path.replace(/@.*/, "");
  return bare(/(^|\.)github\.com$/.test(remote.host) ? path.split("/", 2).join("/") : path);
}

function readNpm(text: string): Reading {
  const manifest: unknown = JSON.parse(text);
  const needs = ["dependencies", "devDependencies", "peerDependencies", "optionalDependencies"]
    .flatMap((kind) => entries(at(manifest, kind)))
    .map(([name, range]) => npmNeed(name, asText(range) ?? ""));
  return { publishes: asText(at(manifest, "name")), needs };
}

function npmNeed(name: string, range: string): Need {
  if (range.startsWith("npm:")) return { package: /^npm:(@?[^@]+)/.exec(range)?.[1] };
  // These point into the same repository, whatever they are called.
  if (/^workspace:|^(file|link|portal):(?!\.\.|\/)|^\.\//.test(range)) return {};
  const shorthand = /^(?:github:|gitlab:|bitbucket:)?(\w[\w.-]*\/[\w.-]+)(?:#|$)/.exec(range)?.[1];
  if (shorthand) return { slug: bare(shorthand) };
  return { package: name, slug: /^(git|ssh)|\.git(#|$)|github\.com\//.test(range) ? slugOf(range) : undefined };
}

function readGo(text: string): Reading {
  const reading: Reading = { needs: [] };
  let block: string | undefined;
  for (const line of text.split("\n")) {
    const words: string[] = line.replace(/\/\/.*/, "").match(/[()]|[^\s()"`]+/g) ?? [];
    const [verb, path] = block ? [block, ...words] : words;
    if (words.includes(")")) block = undefined;
    else if (path === "(") block = verb;
    else if (path && verb === "module") reading.publishes = path;
    else if (path && verb === "require")
      reading.needs.push({ package: path }, { slug: /^github\.com\/([^/]+\/[^/]+)/.exec(path)?.[1] });
  }
  return block ? { needs: [] } : reading;
}

function readPython(text: string): Reading {
  const manifest = parseToml(text);
  const poetry = at(manifest, "tool", "poetry");
  const requirements = [
    at(manifest, "project", "dependencies"),
    at(manifest, "build-system", "requires"),
    at(manifest, "tool", "uv", "dev-dependencies"),
    ...values(at(manifest, "project", "optional-dependencies")),
    ...values(at(manifest, "dependency-groups")),
  ]
    .flatMap(values)
    .map((requirement): Need => {
      const [, name, url] =
        /^\s*([\w.-]+)\s*(?:\[[^\]]*\]\s*)?(?:@\s*([^\s;]+))?/.exec(asText(requirement) ?? "") ?? [];
      return { package: name, slug: url && /^git\+|github\.com\//.test(url) ? slugOf(url) : undefined };
    });
  const tables = [
    at(poetry, "dependencies"),
    at(poetry, "dev-dependencies"),
    ...values(at(poetry, "group")).map((group) => at(group, "dependencies")),
  ]
    .flatMap(entries)
    .filter(([name]) => name !== "python")
    .map(([name, detail]): Need => ({ package: name, slug: slugOf(asText(at(detail, "git"))) }));
  return {
    publishes: asText(at(manifest, "project", "name") ?? at(poetry, "name")),
    needs: [...requirements, ...tables],
  };
}

function readSubmodules(text: string, { slug }: WorkspaceRepository): Reading {
  const submodules = parseGitSections(text, "submodule");
  if (!Array.isArray(submodules)) return { needs: [] };
  const urls = submodules.map(({ settings }) => settings.get("url") ?? "");
  return { needs: urls.map((url) => ({ slug: isRelative(url) ? slug && bare(posix.join(slug, url)) : slugOf(url) })) };
}
