import { posix } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { asFolder } from "../languages/folders.ts";
import { LANGUAGES } from "../languages/index.ts";
import { type Detected, detectIn, detectMake, isManifest } from "./detected.ts";

const NOT_A_PROJECT =
  /(?:^|\/)(?:\.[^/]+|_*(?:examples?|samples?|demos?|fixtures?|tests?|mocks?)_*|testdata|e2e|templates?|playgrounds?|bench(?:es|marks?)?|docs?|documentation|website|vendor(?:ed)?|third[_-]?party|node_modules|requirements|android|ios)\//i;
const MAX_DEPTH = 4;

function hasChecks(found: readonly Detected[]): boolean {
  return found.some(({ commands }) => commands.length > 0);
}

function withoutChecks(one: Detected): Detected {
  return { ...one, commands: [] };
}

/** The folders that hold a manifest, each before those inside it. */
function candidateFolders({ paths }: Files): string[] {
  const marks = (name: string): boolean =>
    name === "manage.py" || LANGUAGES.some((language) => isManifest(name, language));
  const folders = paths.filter((path) => marks(posix.basename(path))).map((path) => asFolder(posix.dirname(path)));
  const isPlausible = (folder: string): boolean =>
    !NOT_A_PROJECT.test(folder) && folder.split("/").length <= MAX_DEPTH + 1;
  return [...new Set(folders)].filter((folder) => folder && isPlausible(folder)).sort();
}

async function findInSubfolders(files: Files, known: readonly Detected[]): Promise<Detected[]> {
  const found: Detected[] = [];
  for (const folder of candidateFolders(files)) {
    const covers = (one: Detected): boolean =>
      one.folder === folder || (one.folder !== "" && folder.startsWith(one.folder) && hasChecks([one]));
    if ([...known, ...found].some(covers)) continue;
    const here = await detectIn(folder, files);
    const declared = here.filter(({ isGuess }) => !isGuess);
    const isOwnGuess = (one: Detected): boolean => one.isGuess === true && files.paths.includes(`${folder}manage.py`);
    found.push(...(hasChecks(declared) ? declared : [...declared, ...here.filter(isOwnGuess)]));
  }
  return found;
}

/** A manifest's commands win over a Makefile's, and those over a guess. */
export async function chooseChecks(folder: string, found: Detected[], files: Files): Promise<Detected[]> {
  const isDeclared = hasChecks(found.filter(({ isGuess }) => !isGuess));
  const make = isDeclared ? undefined : await detectMake(folder, files);
  if (!isDeclared && !make) return found;
  const kept = found.map((one) => (one.isGuess ? withoutChecks(one) : one));
  return make ? [...kept, make] : kept;
}

/** Everything that the manifests show: at the root, in its workspaces and, if the root has no tests, in subfolders. */
export async function survey(files: Files): Promise<Detected[]> {
  const found = await detectIn("", files);
  const atRoot = await chooseChecks("", found, files);
  const declared = found.filter(({ isGuess }) => !isGuess);
  const isWorkspace = found.some(({ folder }) => folder);
  const delegates = found.some(({ entersSubfolders }) => entersSubfolders);
  if (hasChecks(declared) && !isWorkspace && !delegates) return atRoot;

  const below = await findInSubfolders(files, found);
  if (isWorkspace) {
    // A package that its workspace leaves out is no part of it, but a project in another language may stand beside it.
    const kinds = new Set(found.filter(({ folder }) => folder).map(({ manifest }) => posix.basename(manifest)));
    const isInMember = (one: Detected): boolean => found.some(({ folder }) => folder && one.folder.startsWith(folder));
    const beside = below.filter(
      (one) => hasChecks([one]) && !kinds.has(posix.basename(one.manifest)) && !isInMember(one),
    );
    const rootHasChecks = declared.some((one) => !one.folder && hasChecks([one]));
    return rootHasChecks ? atRoot : [...atRoot, ...beside];
  }
  if (!hasChecks(below)) return atRoot;

  if (hasChecks(atRoot.filter(({ isGuess }) => !isGuess))) {
    // The root's script or Makefile runs the tests of the subfolders, which only have to be installed.
    const covers = below.map(({ folder }) => folder);
    const installed = below.map((one) => ({ ...withoutChecks(one), isSetupOptional: true }));
    return [...atRoot.map((one) => ({ ...one, covers })), ...installed];
  }
  // A guess at the root must not rest on the test files of a subfolder's project.
  const ownPaths = files.paths.filter((path) => !below.some(({ folder }) => path.startsWith(folder)));
  const rest = await detectIn("", { paths: ownPaths, read: (path) => files.read(path) });
  const isUntested = (one: Detected): boolean =>
    !below.some((other) => hasChecks([other]) && other.setup === one.setup);
  return [...rest, ...below].map((one) => ({ ...one, isSetupOptional: !hasChecks([one]) && isUntested(one) }));
}
