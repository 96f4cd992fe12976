import type { Files } from "../../platform/git/tree.ts";
import { escaped } from "../../util/regexp.ts";
import { foldersWith, inFolder } from "../languages/folders.ts";
import { type Ecosystem, leavesRepository, type Offer, type Pin, type Target } from "./ecosystem.ts";

const PSEUDO_VERSION = /\d{14}-([0-9a-f]{12})$/;

const requirementOf = (name: string): RegExp =>
  new RegExp(String.raw`^([ \t]*(?:require[ \t]+)?"?${escaped(name)}"?[ \t]+)(v\S+)(?![^\n]*=>)(?!\S)`, "m");
const replacementOf = (name: string): RegExp =>
  new RegExp(
    String.raw`^[ \t]*(?:replace[ \t]+)?"?${escaped(name)}"?(?:[ \t]+v\S+)?[ \t]*=>[ \t]*"?([^\s"]+)"?(?:[ \t]+(v\S+))?.*\r?\n?`,
    "m",
  );

async function modulesOf(files: Files): Promise<{ folder: string; text: string }[]> {
  const folders = foldersWith("go.mod", files.paths);
  return Promise.all(folders.map(async (folder) => ({ folder, text: (await files.read(`${folder}go.mod`)) ?? "" })));
}

async function pins(files: Files, offers: readonly Offer[]): Promise<Pin[]> {
  return (await modulesOf(files)).flatMap(({ folder, text }) =>
    offers.flatMap((offer): Pin[] => {
      const required = requirementOf(offer.name).exec(text)?.[2];
      const [, place, replacedBy] = replacementOf(offer.name).exec(text) ?? [];
      const [file, written] = [`${folder}go.mod`, replacedBy ?? required];
      if (!required || !written) return [];
      if (place && !replacedBy)
        return leavesRepository(folder, place) ? [{ is: "path", offer, file, written: `=> ${place}` }] : [];
      const tag = offer.folder.replace(/(^|\/)v\d+\/$/, "$1") + written.replace("+incompatible", "");
      return [{ is: "revision", revision: PSEUDO_VERSION.exec(written)?.[1] ?? tag, offer, file, written }];
    }),
  );
}

async function dependents(files: Files, targets: readonly Target[]) {
  const pinned = await pins(
    files,
    targets.map(({ offer }) => offer),
  );
  return (await modulesOf(files)).flatMap((module) => {
    const own = pinned.filter(({ file }) => file === `${module.folder}go.mod`).map(({ offer }) => offer.name);
    return own.length > 0 ? [{ ...module, direct: targets.filter(({ offer }) => own.includes(offer.name)) }] : [];
  });
}

export const go: Ecosystem = {
  async offers({ files }) {
    return (await modulesOf(files)).flatMap(({ folder, text }) => {
      const name = /^module[ \t]+"?([^\s"]+)/m.exec(text)?.[1];
      return name ? [{ name, folder, needs: text.match(/\S+(?=[ \t]+v\d)/g) ?? [] }] : [];
    });
  },
  pins,
  async point(files, targets) {
    const edits = (await dependents(files, targets)).map(({ folder, text, direct }): [string, string] => {
      let edited = text;
      for (const target of targets) {
        const { offer, path, version, commit } = target;
        if (path || direct.includes(target)) edited = edited.replace(replacementOf(offer.name), "");
        if (path) edited += `\nreplace ${offer.name} => ${JSON.stringify(path)}\n`;
        // The go command turns a commit into its pseudo-version.
        else edited = edited.replace(requirementOf(offer.name), (_, lead) => lead + (version ? `v${version}` : commit));
      }
      return [`${folder}go.mod`, edited];
    });
    return new Map(edits);
  },
  async relock(files, targets) {
    const isLink = targets.some(({ path }) => path);
    const commands = (await dependents(files, targets)).map(({ folder }) => {
      // Unlike `go mod tidy`, this drops nothing that a later test could need.
      const resolve = isLink ? "go list -mod=mod -e -test -deps ./... >/dev/null" : "go mod tidy";
      const vendor = files.paths.includes(`${folder}vendor/modules.txt`) ? " && go mod vendor" : "";
      return `(export GOWORK=off && ${inFolder(folder, resolve + vendor)})`;
    });
    return commands.join(" && ");
  },
  isRelocked: (path, files) =>
    /(^|\/)go\.(mod|sum)$/.test(path) ||
    foldersWith("go.mod", files.paths).some(
      (folder) => path.startsWith(`${folder}vendor/`) && files.entry(`${folder}vendor/modules.txt`),
    ),
  takesCommits: true,
};
