import { existsSync } from "node:fs";
import { lstat, mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { basename, dirname, join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { assetPath } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { isRecord, parseJson, renderJson } from "../../util/json.ts";
import { ARCHIVE, LOADER, type PackedFile, packAction } from "./vendor-archive.ts";

export const VENDOR_FOLDER = ".github/actions/bugteam";
const NAME = "bugteam-vendored";
const PACKAGE = renderJson({ name: NAME, version: manifest.version, private: true, type: "module" });
const GIT_FILES = {
  ".gitignore": "# A rule such as *.br further up must not leave a part out.\n!*\n",
  ".gitattributes": "* -text -filter linguist-generated linguist-vendored\n",
};

/** Writes the built Action into a checkout, in place of an earlier copy. */
export async function vendorAction(root: string): Promise<void> {
  const target = join(root, VENDOR_FOLDER);
  await refuseForeignFolder(target);
  const files = {
    ...packAction(await readActionFiles()),
    ...GIT_FILES,
    "action/action.yml": await readMetadata(),
    LICENSE: await readFile(assetPath("LICENSE")),
  };
  const draft = `${target}-${process.pid}`;
  try {
    for (const [path, content] of Object.entries(files)) {
      await mkdir(dirname(join(draft, path)), { recursive: true });
      await writeFile(join(draft, path), content);
    }
    await rm(target, { recursive: true, force: true });
    await rename(draft, target);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function refuseForeignFolder(target: string): Promise<void> {
  const entry = await lstat(target).catch(() => undefined);
  if (!entry || (entry.isDirectory() && (await isVendoredCopy(target)))) return;
  throw new BugteamError(`${VENDOR_FOLDER} is there already, and Bugteam did not write it.`, "Move it away.");
}

async function isVendoredCopy(folder: string): Promise<boolean> {
  if (existsSync(join(folder, ARCHIVE))) return true;
  const readText = (path: string): Promise<string> => readFile(join(folder, path), "utf8").catch(() => "");
  if ((await readText(LOADER)).includes(ARCHIVE)) return true;
  // Earlier releases vendored loose files, with a manifest.
  const earlier = parseJson(await readText("package.json"));
  return isRecord(earlier) && earlier.name === NAME;
}

/** action.yml, which starts the loader, and whose indentation Prettier leaves alone. */
async function readMetadata(): Promise<string> {
  const text = await readFile(assetPath("action", "action.yml"), "utf8");
  const body = text
    .replace("main: launch.mjs", `main: ${basename(LOADER)}`)
    .replace(/^\w+:/gm, "# prettier-ignore\n$&");
  return `# Bugteam ${manifest.version}. To update this folder, run \`bugteam init --vendor\`.\n${body}`;
}

async function readActionFiles(): Promise<PackedFile[]> {
  const bundle = (await bundleFiles()).map((name) => `dist/${name}`);
  const paths = [...bundle, ...(await listFiles("prompts")), ...(await listFiles("reporters"))];
  const files = await Promise.all(paths.map(async (path) => ({ path, content: await readFile(assetPath(path)) })));
  return [...files, { path: "package.json", content: Buffer.from(PACKAGE) }];
}

async function listFiles(folder: string): Promise<string[]> {
  const paths: string[] = [];
  for (const entry of await readdir(assetPath(folder), { withFileTypes: true })) {
    const path = `${folder}/${entry.name}`;
    if (entry.isDirectory()) paths.push(...(await listFiles(path)));
    else paths.push(path);
  }
  return paths;
}

/** The Action's chunks, and the files that they load from beside them. */
async function bundleFiles(): Promise<string[]> {
  const chunks = new Set(["action.js"]);
  const all = await readdir(assetPath("dist"), { withFileTypes: true });
  const names = all.flatMap((entry) => (entry.isFile() ? entry.name : []));
  for (const chunk of chunks) {
    const text = await readFile(assetPath("dist", chunk), "utf8");
    for (const [, name = ""] of text.matchAll(/"\.\/([\w.-]+\.js)"/g)) if (names.includes(name)) chunks.add(name);
  }
  return [...chunks, ...names.filter((name) => !name.endsWith(".js"))];
}
