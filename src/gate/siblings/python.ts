import { pathToFileURL } from "node:url";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { isFixture } from "../test-files.ts";
import { type Ecosystem, leavesRepository, type Offer, type Pin, type Target, type Wanted } from "./ecosystem.ts";

const PROJECT = /(^|\/)(pyproject\.toml|setup\.(cfg|py))$/;
const REQUIREMENTS = /(^|\/)[^/]*requirements[^/]*(\/[^/]+)?\.(txt|in)$/;
const SPECIFIER = String.raw`(?:[ \t]*@[ \t]*[^\s;"']+|[ \t]*\(?(?:[<>=!~]=?=?[ \t]*[\w.*+!-]+(?:[ \t]*,[ \t]*)?)+\)?)`;

const folderOf = (path: string): string => path.slice(0, path.lastIndexOf("/") + 1);

/** Matches every spelling of a project's name. */
const spelled = (name: string): string => name.replace(/[-_.]+/g, "[-_.]+");

/** A requirement, with what leads up to it, its name with extras, and what it asks for. */
function requirementIn(file: string, name: string): RegExp {
  const named = String.raw`(${spelled(name)}(?:\[[^\]]*\])?)(${SPECIFIER}?)`;
  // In code and TOML it is a string in a list. Elsewhere it starts a line.
  return /\.(toml|py)$/.test(file)
    ? new RegExp(String.raw`((?:[\[,]\s*(?:#.*\s+)*)["'])${named}(?=[ \t]*[;"'])`, "gi")
    : new RegExp(String.raw`^([ \t]*)${named}(?=[ \t]*(?:[;#\\]|--|\r?$))`, "gim");
}

/** A key of Poetry's dependencies, or of uv's sources. */
const tableEntry = (name: string): RegExp =>
  new RegExp(String.raw`^("?${spelled(name)}"?[ \t]*=[ \t]*)("[\^~<>=*\d][^"]*"|\{[^}]*\})(.*\r?\n?)`, "gim");

function wantedBy(file: string, written: string, locked: string | undefined): Wanted | undefined {
  const path = /(?:file:(?:\/\/)?|path\s*=\s*")([^\s"]+)/.exec(written)?.[1];
  if (path) return leavesRepository(folderOf(file), path) ? { is: "path" } : undefined;
  if (/workspace\s*=/.test(written)) return undefined;
  if (/git\+|git\s*=/.test(written)) {
    const revision = /(?:rev|tag|branch)\s*=\s*"([^"]+)|:\/\/[^/]+\/[^@]+@([^#]+)/.exec(written);
    return { is: "revision", revision: revision?.[1] ?? revision?.[2] ?? "" };
  }
  const version = locked ?? /(?:[>=~]=|["^~>])\s*(\d[\w.]*)/.exec(written)?.[1];
  return version ? { is: "version", version } : { is: "latest" };
}

async function pins(files: Files, offers: readonly Offer[]): Promise<Pin[]> {
  const lock = (await files.read("uv.lock")) ?? (await files.read("poetry.lock"));
  const found: Pin[] = [];
  for (const file of files.paths.filter(
    (path) => (PROJECT.test(path) || REQUIREMENTS.test(path)) && !isFixture(path),
  )) {
    const text = (await files.read(file)) ?? "";
    for (const offer of offers) {
      const inLock = new RegExp(String.raw`^name = "${spelled(offer.name)}"\r?\nversion = "(.*)"`, "im");
      const locked = lock && file.endsWith(".toml") ? (inLock.exec(lock)?.[1] ?? "0") : undefined;
      const asked = [
        ...Array.from(text.matchAll(requirementIn(file, offer.name)), (match) => match[3] ?? ""),
        ...Array.from(file.endsWith(".toml") ? text.matchAll(tableEntry(offer.name)) : [], (match) => match[2] ?? ""),
      ];
      for (const written of asked) {
        const wanted = wantedBy(file, written, locked);
        if (wanted) found.push({ ...wanted, offer, file, written: written.trim() });
      }
    }
  }
  return found;
}

function specifierFor(written: string, { path, version, commit }: Target): string {
  if (path) return ` @ ${pathToFileURL(path)}`;
  if (written.includes("git+")) return written.replace(/(:\/\/[^/]+\/[^@#]+)(@[^#]+)?/, `$1@${commit}`);
  const [, operator = ">="] = /^\s*(===?|~=)/.exec(written) ?? [];
  const [major] = version?.split(".") ?? [];
  const limit = /<[ \t]*(\d+)[\d.]*/.exec(written);
  return `${operator}${version}${limit && Number(limit[1]) > Number(major) ? `,${limit[0]}` : ""}`;
}

/** Undefined removes the entry. */
function entryFor(written: string, { path, version, commit }: Target, isPoetry: boolean): string | undefined {
  if (!path && /git\s*=/.test(written))
    return written.replace(/,\s*(rev|tag|branch)\s*=\s*"[^"]*"/, "").replace(/\s*\}$/, `, rev = "${commit}" }`);
  if (!isPoetry) return /(path|git)\s*=/.test(written) ? undefined : written;
  if (path) return `{ path = ${JSON.stringify(path)} }`;
  return /path\s*=/.test(written) ? `"^${version}"` : written.replace(/"([\^~]?)[<>=*\d][^"]*"/, `"$1${version}"`);
}

export const python: Ecosystem = {
  async offers({ files }) {
    const read = files.paths
      .filter((path) => PROJECT.test(path) && !isFixture(path))
      .map(async (path): Promise<Offer[]> => {
        const section = /^\[(?:project|tool\.poetry|metadata)\][\s\S]*?(?=^\[|$(?![\s\S]))|\bsetup\([\s\S]*/m;
        const text = section.exec((await files.read(path)) ?? "")?.[0] ?? "";
        const field = (key: string): string | undefined =>
          new RegExp(String.raw`(?:^|[(,])\s*${key}\s*=\s*${path.endsWith(".cfg") ? "" : `["']`}([\w.-]+)`, "m").exec(
            text,
          )?.[1];
        const name = field("name");
        return name ? [{ name, folder: folderOf(path), version: field("version")?.match(/^\d.*/)?.[0] }] : [];
      });
    return [...new Map((await Promise.all(read)).flat().map((offer) => [offer.name, offer])).values()];
  },
  pins,
  async point(files, targets) {
    const texts = new Map<string, string>();
    for (const target of targets) {
      const { name } = target.offer;
      for (const file of new Set((await pins(files, [target.offer])).map(({ file }) => file))) {
        let text = texts.get(file) ?? (await files.read(file)) ?? "";
        // pip takes hashes for all requirements or for none, and a folder has none.
        if (target.path) text = text.replace(/[ \t]*(\\\r?\n[ \t]*)?--hash[= ]\S+/g, "");
        text = text.replace(
          requirementIn(file, name),
          (_, lead, named, written) => lead + named + specifierFor(written, target),
        );
        const isPoetry = text.includes("[tool.poetry");
        if (file.endsWith(".toml")) {
          text = text.replace(tableEntry(name), (_, key, written, rest) => {
            const entry = entryFor(written, target, isPoetry);
            return entry === undefined ? "" : key + entry + rest;
          });
        }
        texts.set(file, text);
      }
    }
    return texts;
  },
  async relock(files, targets) {
    const released = targets.filter(({ path }) => !path);
    if (files.paths.includes("uv.lock")) {
      // An upgrade makes uv refresh that package's cached versions, unless it is set to stay offline.
      const upgrades = released.map(({ offer }) => `--upgrade-package ${quote(offer.name)}`);
      return released.length > 0 ? `uv lock --no-offline ${upgrades.join(" ")}` : "uv lock";
    }
    if (files.paths.includes("poetry.lock") && released.length > 0) return "poetry lock --no-cache";
    // With no lockfile to write, this shows whether the index has the release yet.
    const wanted = released.flatMap(({ offer, version }) => (version ? quote(`${offer.name}==${version}`) : []));
    const download = 'python3 -m pip download --quiet --no-cache-dir --no-deps --dest "$BUGTEAM_TOOLS"';
    return wanted.length > 0 ? `${download} ${wanted.join(" ")}` : undefined;
  },
  isRelocked: (path) => /(^|\/)(uv|poetry)\.lock$/.test(path),
};
