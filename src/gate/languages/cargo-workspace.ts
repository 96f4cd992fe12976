import { parse as parseToml } from "smol-toml";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { asFolder, foldersMatching, inFolder, isSimple } from "./folders.ts";
import type { Member, MemberCommand, Toolchain, Workspace } from "./language.ts";
import { optionValues, parseArguments, wordsOf } from "./shell-words.ts";

const names = z.array(z.string()).catch([]);
const dependencies = z.record(z.string(), z.object({ path: z.string().optional() }).catch({})).catch({});
const tables = z.object({ dependencies, "dev-dependencies": dependencies, "build-dependencies": dependencies });
const manifestSchema = tables.extend({
  package: z.object({ name: z.string() }).optional().catch(undefined),
  target: z.record(z.string(), tables).catch({}),
  patch: z.record(z.string(), dependencies).catch({}),
  workspace: z.object({ members: names, exclude: names, "default-members": names, dependencies }).optional(),
});
type CargoManifest = z.infer<typeof manifestSchema>;

export function cargoSetup({ paths }: Files): Pick<Toolchain, "setup" | "fallbacks"> {
  return { setup: paths.includes("Cargo.lock") ? "cargo fetch" : undefined, fallbacks: ["cargo fetch --offline"] };
}

async function readCargoManifest(files: Files, folder: string): Promise<CargoManifest | undefined> {
  const text = await files.read(`${folder}Cargo.toml`);
  try {
    return text === undefined ? undefined : manifestSchema.parse(parseToml(text));
  } catch {
    // Cargo reads the same file, and says what is wrong with it.
    return undefined;
  }
}

/** The folders of the crates that a manifest names by path, itself or through the root. */
function localCrates(
  folder: string,
  manifest: CargoManifest,
  root: CargoManifest,
  kinds: (keyof z.infer<typeof tables>)[],
): string[] {
  const shared = [root.workspace?.dependencies ?? {}, ...Object.values(root.patch)];
  const entries = [manifest, ...Object.values(manifest.target)].flatMap((one) =>
    kinds.flatMap((kind) => Object.entries(one[kind])),
  );
  return entries
    .map(([name, { path }]) => (path ? folder + path : shared.map((table) => table[name]?.path).find(Boolean)))
    .filter((path) => path !== undefined)
    .map(asFolder);
}

/** At the root, cargo would choose the workspace's default members. */
function forCrate({ folder, name }: Pick<Member, "folder" | "name">, command: string, rest: string[] = []): string {
  return inFolder(folder, [command, ...(folder ? [] : ["--package", quote(name)]), ...rest].join(" "));
}

export async function findCargoWorkspace(files: Files): Promise<Workspace | undefined> {
  const root = await readCargoManifest(files, "");
  if (!root?.workspace) return undefined;
  const excluded = root.workspace.exclude.map(asFolder);
  const isInside = (folder: string): boolean => !["../", ...excluded].some((start) => folder.startsWith(start));
  const named = root.workspace.members.map(asFolder);
  const listed = foldersMatching(root.workspace.members, "Cargo.toml", files.paths);
  const folders = new Set(["", ...listed.filter((folder) => named.includes(folder) || isInside(folder))]);

  const members: Member[] = [];
  for (const folder of folders) {
    const manifest = await readCargoManifest(files, folder);
    // Members in a submodule, or with a broken manifest, are left to `cargo test --workspace`.
    if (!manifest) return undefined;
    const needs = localCrates(folder, manifest, root, ["dependencies", "build-dependencies"]);
    const devNeeds = localCrates(folder, manifest, root, ["dev-dependencies"]);
    // A crate that a member names by path is a member too.
    for (const other of [...needs, ...devNeeds].filter(isInside)) folders.add(other);
    const name = manifest.package?.name ?? "";
    const commands = name ? [forCrate({ folder, name }, "cargo test")] : [];
    members.push({ ...cargoSetup(files), name, folder, commands, needs, devNeeds });
  }
  if (members.length === 1) return undefined;
  const isWholeByDefault = !root.package && root.workspace["default-members"].length === 0;
  return { members, spread: (command) => spread(command, members, isWholeByDefault) };
}

function spread(command: string, members: Member[], isWholeByDefault: boolean): MemberCommand[] | undefined {
  const [start] = /^(?:\w+=\S* )*cargo(?: \+\S+)? (?:test|clippy|check|build)(?= |$)/.exec(command) ?? [];
  if (!start || !isSimple(command)) return undefined;
  const words = wordsOf(command.slice(start.length));
  const parsed = parseArguments(words, /^(?:-[pj]|--(?:package|exclude|jobs|target|profile|color))$/);
  // These name something that only some members have.
  const isParticular =
    optionValues(parsed, /^(?:-F|--(?:features|test|bin|lib|doc|example|bench|manifest-path))$/).length > 0;
  const chosen = optionValues(parsed, /^(?:-p|--package)$/);
  const isWhole = optionValues(parsed, /^--(?:workspace|all)$/).length > 0 || (isWholeByDefault && chosen.length === 0);
  if (isParticular || !chosen.every((name) => members.some((member) => member.name === name))) return undefined;

  const excluded = optionValues(parsed, /^--exclude$/);
  const kept = parsed.options.filter(({ name }) => !/^(?:-p|--(?:package|exclude|workspace|all))$/.test(name));
  const passedOn = parsed.passedOn.length > 0 ? ["--", ...parsed.passedOn] : [];
  const rest = [...kept.flatMap(({ written }) => written), ...parsed.operands, ...passedOn];
  const crates = members.filter(({ name }) => name && !excluded.includes(name) && (isWhole || chosen.includes(name)));
  if (crates.length === 0) return undefined;
  return crates.map((member) => ({ folder: member.folder, command: forCrate(member, start, rest) }));
}
