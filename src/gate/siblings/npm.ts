import semver from "semver";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { isRecord, parseJson } from "../../util/json.ts";
import { escaped } from "../../util/regexp.ts";
import { foldersWith, inFolder } from "../languages/folders.ts";
import { type Manifest, readManifest } from "../languages/node/manifest.ts";
import { type PackageManager, packageManagerOf } from "../languages/node/package-manager.ts";
import {
  type Ecosystem,
  type Edits,
  leavesRepository,
  type Offer,
  type Pin,
  type Target,
  type Wanted,
} from "./ecosystem.ts";
import { cacheCommands, ONLINE, RELOCK, type Tool } from "./npm-commands.ts";

const LOCKFILES = ["package-lock.json", "npm-shrinkwrap.json", "pnpm-lock.yaml", "yarn.lock"];
const FROM_GIT = /^(git[+:@]|github:|[\w.-]+\/[\w.-]+(#|$))|\.git(#|$)/;

async function manifestsOf(files: Files): Promise<[folder: string, Manifest][]> {
  const read = foldersWith("package.json", files.paths).map(async (folder): Promise<[string, Manifest][]> => {
    const manifest = await readManifest(files, folder);
    return manifest ? [[folder, manifest]] : [];
  });
  return (await Promise.all(read)).flat();
}

async function managerOf(files: Files): Promise<PackageManager> {
  return packageManagerOf(files, { packageManager: (await readManifest(files))?.packageManager ?? "" });
}

/** 0.0.0 where there is a lockfile and it does not hold the package. */
async function lockedVersion(files: Files, name: string): Promise<string | undefined> {
  const path = LOCKFILES.find((one) => files.paths.includes(one));
  if (!path) return undefined;
  const own = escaped(name);
  const entries = [
    String.raw`"(?:[^"]*node_modules/)?${own}": \{\s*(?:"name": "[^"]*",\s*)?"version": "`,
    String.raw`^"?${own}@.*\r?\n +version:? "?`,
    `^  '?/?${own}[@/]`,
  ];
  const pattern = new RegExp(String.raw`(?:${entries.join("|")})(\d+\.\d+\.\d+[\w.-]*)`, "gm");
  const versions = Array.from(((await files.read(path)) ?? "").matchAll(pattern), ([, version = ""]) => version);
  return semver.maxSatisfying(versions, "*", { includePrerelease: true }) ?? "0.0.0";
}

/** A branch in the manifest means the commit that the lockfile holds. */
async function lockedCommit(files: Files, spec: string): Promise<string | undefined> {
  const lock = await files.read(LOCKFILES.find((one) => files.paths.includes(one)) ?? "");
  const repository = escaped(spec.replace(/(\.git)?(#.*)?$/, "").replace(/.*[/:]/, ""));
  return new RegExp(String.raw`/${repository}(?:\.git)?(?:#(?:commit=)?|/tar\.gz/)([0-9a-f]{40})`).exec(
    lock ?? "",
  )?.[1];
}

function wantedBy(folder: string, spec: string, locked: string | undefined): Wanted | undefined {
  const path = /^(?:file|link|portal):(.*)|^([./~].*\/.*)/.exec(spec)?.slice(1).find(Boolean);
  if (path) return leavesRepository(folder, path) ? { is: "path" } : undefined;
  if (spec.startsWith("workspace:")) return undefined;
  if (FROM_GIT.test(spec)) return { is: "revision", revision: spec.split("#")[1] ?? "" };
  const lowest = semver.validRange(spec) ? semver.minVersion(spec)?.version : undefined;
  const version = locked ?? (lowest === "0.0.0" ? undefined : lowest);
  return version ? { is: "version", version } : { is: "latest" };
}

async function pins(files: Files, offers: readonly Offer[]): Promise<Pin[]> {
  const found: Pin[] = [];
  for (const [folder, manifest] of await manifestsOf(files)) {
    for (const table of [manifest.dependencies, manifest.devDependencies, manifest.optionalDependencies]) {
      for (const offer of offers.filter(({ name }) => Object.hasOwn(table, name))) {
        const written = table[offer.name] ?? "";
        const wanted = wantedBy(folder, written, await lockedVersion(files, offer.name));
        if (wanted?.is === "revision") wanted.revision = (await lockedCommit(files, written)) ?? wanted.revision;
        if (wanted) found.push({ ...wanted, offer, written, file: `${folder}package.json` });
      }
    }
  }
  return found;
}

function specFor({ written, is }: Pin, { path, version, commit }: Target): string {
  if (path) return `file:${path}`;
  if (is === "revision") return `${written.replace(/#.*/, "")}#${commit}`;
  // pnpm's catalogue holds the range, and `pnpm update` moves it.
  if (written.startsWith("catalog:")) return written;
  return `${semver.valid(written) ? "" : (/^(~|>=)[\d.]+$/.exec(written)?.[1] ?? "^")}${version}`;
}

/** Packages that depend on a linked one must get the same copy. */
function withOverrides(text: string, { name }: PackageManager, targets: readonly Target[]): string {
  const manifest = parseJson(text.trimStart());
  if (!isRecord(manifest)) return text;
  const specs = Object.fromEntries(targets.map(({ offer, path }) => [offer.name, `file:${path}`]));
  const tableOf = (value: unknown): Record<string, unknown> => (isRecord(value) ? value : {});
  const [holder, key] = [
    name === "pnpm" ? tableOf(manifest.pnpm) : manifest,
    name === "yarn" ? "resolutions" : "overrides",
  ];
  holder[key] = { ...tableOf(holder[key]), ...specs };
  if (name === "pnpm") manifest.pnpm = holder;
  return `${JSON.stringify(manifest, null, /^[ \t]+(?=")/m.exec(text)?.[0] ?? 2)}\n`;
}

async function point(files: Files, targets: readonly Target[]): Promise<Edits> {
  const texts = new Map<string, string>();
  const textOf = async (file: string): Promise<string> => texts.get(file) ?? (await files.read(file)) ?? "";
  for (const target of targets) {
    for (const pin of await pins(files, [target.offer])) {
      const entry = new RegExp(String.raw`("${escaped(pin.offer.name)}"\s*:\s*)"${escaped(pin.written)}"`, "g");
      const spec = JSON.stringify(specFor(pin, target));
      texts.set(
        pin.file,
        (await textOf(pin.file)).replace(entry, (_, key) => key + spec),
      );
    }
  }
  if (targets.some(({ path }) => path) && files.paths.includes("package.json"))
    texts.set("package.json", withOverrides(await textOf("package.json"), await managerOf(files), targets));
  return texts;
}

async function relock(files: Files, targets: readonly Target[]): Promise<string | undefined> {
  const { name, isLocked, isBerry } = await managerOf(files);
  const released = targets
    .filter(({ version }) => version)
    .map(({ offer, version }) => quote(`${offer.name}@${version}`));
  const tool = name === "yarn" && isBerry ? "berry" : name;
  const commandOf = (one: Tool): string => (released.length > 0 ? ONLINE[one](RELOCK[one]) : RELOCK[one]);
  const inPackages = foldersWith("package-lock.json", files.paths).filter(Boolean);
  const edited = [...(await point(files, targets)).keys()];
  const offers = targets.map(({ offer }) => offer);
  const usesCatalogue = (await pins(files, offers)).some(({ written }) => written.startsWith("catalog:"));

  const commands: string[] = [];
  // With no lockfile to write, this shows whether the registry has the release yet.
  if (!isLocked) commands.push(...released.map((one) => ONLINE.npm(`npm view ${one} version`)));
  if (usesCatalogue && released.length > 0)
    commands.push(ONLINE.pnpm(`pnpm update --recursive --lockfile-only ${released.join(" ")}`));
  if (isLocked) commands.push(commandOf(tool));
  // A folder with its own lockfile may name its own registry.
  const standalone = inPackages.filter((folder) => edited.includes(`${folder}package.json`));
  if (edited.length > standalone.length) commands.push(...cacheCommands(tool, released));
  for (const folder of standalone) {
    const steps = [commandOf("npm"), ...cacheCommands("npm", released)];
    commands.push(`(${inFolder(folder, steps.join(" && "))})`);
  }
  return commands.join(" && ") || undefined;
}

async function pack(files: Files, offers: readonly Offer[], folderOf: (offer: Offer) => string): Promise<string> {
  const { name, isBerry } = await managerOf(files);
  const buildsAtRoot = (await readManifest(files))?.scripts.build;
  const commands = buildsAtRoot ? [`${name} run build`] : [];
  for (const offer of offers) {
    const { scripts = {} } = (await readManifest(files, offer.folder)) ?? {};
    const build = buildsAtRoot ? undefined : ["build", "prepublishOnly"].find((script) => scripts[script]);
    const packing =
      name === "yarn"
        ? `yarn pack ${isBerry ? "--out" : "--filename"} ${quote(`${folderOf(offer)}/package.tgz`)}`
        : `${name === "pnpm" ? name : "npm"} pack --pack-destination ${quote(folderOf(offer))}`;
    const steps = [!offer.version && "npm pkg set version=0.0.0", build && `${name} run ${build}`, packing];
    commands.push(`(${inFolder(offer.folder, steps.filter(Boolean).join(" && "))})`);
  }
  return commands.join(" && ");
}

export const npm: Ecosystem = {
  async offers({ files }) {
    return (await manifestsOf(files)).flatMap(([folder, { name, version, dependencies }]) =>
      name ? [{ name, folder, version, needs: Object.keys(dependencies) }] : [],
    );
  },
  pins,
  point,
  relock,
  isRelocked: (path) =>
    /(^|\/)(package-lock\.json|npm-shrinkwrap\.json|pnpm-(lock|workspace)\.yaml|yarn\.lock|bun\.lockb?|\.pnp\.\w+)$|^\.yarn\/cache\//.test(
      path,
    ),
  pack,
};
