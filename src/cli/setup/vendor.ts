import { cp, lstat, mkdir, readdir, readFile, rename, rm, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import manifest from "../../../package.json" with { type: "json" };
import { assetPath } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { isRecord, parseJson, renderJson } from "../../util/json.ts";

export const VENDOR_FOLDER = ".github/actions/bugteam";
const NAME = "bugteam-vendored";
const ASSETS = ["action/action.yml", "action/launch.mjs", "prompts", "reporters", "LICENSE"];
const OWN_FILES = {
  "package.json": renderJson({ name: NAME, version: manifest.version, private: true, type: "module" }),
  ".gitignore": "# A rule such as dist/ further up must not leave a part out.\n!*\n",
  ".gitattributes": "* -text -filter -diff linguist-generated linguist-vendored\n",
};

/** Writes the built Action into a checkout, in place of an earlier copy. */
export async function vendorAction(root: string): Promise<void> {
  const target = join(root, VENDOR_FOLDER);
  await refuseForeignFolder(target);
  const draft = `${target}-${process.pid}`;
  try {
    for (const path of [...ASSETS, ...(await bundleFiles()).map((name) => `dist/${name}`)]) {
      await mkdir(dirname(join(draft, path)), { recursive: true });
      await cp(assetPath(path), join(draft, path), { recursive: true });
    }
    for (const [name, text] of Object.entries(OWN_FILES)) await writeFile(join(draft, name), text);
    await rm(target, { recursive: true, force: true });
    await rename(draft, target);
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

async function refuseForeignFolder(target: string): Promise<void> {
  const entry = await lstat(target).catch(() => undefined);
  const earlier = parseJson(await readFile(join(target, "package.json"), "utf8").catch(() => ""));
  if (!entry || (entry.isDirectory() && isRecord(earlier) && earlier.name === NAME)) return;
  throw new BugteamError(`${VENDOR_FOLDER} is there already, and Bugteam did not write it.`, "Move it away.");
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
