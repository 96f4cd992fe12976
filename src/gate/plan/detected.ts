import type { Files } from "../../platform/git/tree.ts";
import { filesIn, inFolder } from "../languages/folders.ts";
import { LANGUAGES } from "../languages/index.ts";
import type { Language, Member, Toolchain } from "../languages/language.ts";
import type { TaskRunner } from "./project.ts";

/** What one language makes of one folder. Its folders and commands start at the repository's root. */
export interface Detected extends Member {
  manifest: string;
  taskRunner?: TaskRunner;
  /** Whether the tests may well run without its set-up. */
  isSetupOptional?: boolean;
}

export function isManifest(name: string, { manifests, dependencyFiles }: Language): boolean {
  return (manifests ?? dependencyFiles)?.test(name) === true;
}

/** A template whose {file} starts at the root, for a command that runs in `folder`. */
export function testFileIn(folder: string, template: string): string {
  return inFolder(folder, template.replaceAll("{file}", `${folder.replace(/[^/]+/g, "..")}{file}`));
}

function manifestIn(folder: string, { paths }: Files, language: Language): string {
  const own = paths.filter((path) => path.startsWith(folder) && !path.includes("/", folder.length));
  return own.find((path) => isManifest(path.slice(folder.length), language)) ?? `the test files in ./${folder}`;
}

/** Moves what was found in a view of `base` to the repository's root. */
function fromRoot(base: string, member: Member, manifest: string): Detected {
  const move = (command: string): string => inFolder(base, command);
  const moveFolder = (folder: string): string => base + folder;
  return {
    ...member,
    manifest,
    folder: moveFolder(member.folder),
    needs: member.needs.map(moveFolder),
    devNeeds: member.devNeeds?.map(moveFolder),
    covers: member.covers?.map(moveFolder),
    setup: member.setup && move(member.setup),
    fallbacks: member.fallbacks?.map(move),
    commands: member.commands.map(move),
    requiredBuild: member.requiredBuild?.map(move),
    exportedBuild: member.exportedBuild?.map(move),
    installBuild: member.installBuild?.map(move),
    build: member.build && move(member.build),
    format: member.format && move(member.format),
    testFile: member.testFile && testFileIn(base, member.testFile),
  };
}

async function detectLanguage(language: Language, base: string, files: Files): Promise<Detected[]> {
  const view = filesIn(base, files);
  const workspace = await language.findWorkspace?.(view);
  const alone = (toolchain: Toolchain | undefined): Member[] =>
    toolchain ? [{ ...toolchain, name: "", folder: "", needs: [] }] : [];
  const members = workspace?.members ?? alone(await language.detect(view));
  const tool = workspace?.taskRunner;
  const taskRunner = tool && {
    name: tool.name,
    withoutCache: tool.withoutCache,
    graphCommand: inFolder(base, tool.graphCommand),
    parseGraph: tool.parseGraph,
  };
  return members.map((member) => {
    const manifest = member.manifest ? base + member.manifest : manifestIn(base + member.folder, files, language);
    return { ...fromRoot(base, member, manifest), taskRunner };
  });
}

/** The project in `folder`, once for each of its languages, and the members of its workspaces. */
export async function detectIn(folder: string, files: Files): Promise<Detected[]> {
  return (await Promise.all(LANGUAGES.map((language) => detectLanguage(language, folder, files)))).flat();
}

/** The target of a Makefile in `folder` that runs the tests. */
export async function detectMake(folder: string, files: Files): Promise<Detected | undefined> {
  const manifest = ["GNUmakefile", "makefile", "Makefile"]
    .map((name) => folder + name)
    .find((path) => files.paths.includes(path));
  if (!manifest) return undefined;
  const text = (await files.read(manifest)) ?? "";
  const targets = text.match(/^\w[\w .-]*(?=:(?!:?=))/gm)?.flatMap((names) => names.split(" ")) ?? [];
  const target = ["test", "check"].find((name) => targets.includes(name));
  return target ? { name: "", folder, manifest, needs: [], commands: [inFolder(folder, `make ${target}`)] } : undefined;
}
