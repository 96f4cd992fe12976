import { SUBMODULE_MODE } from "../../platform/git/object-store.ts";
import type { Tree } from "../../platform/git/tree.ts";
import type { Ecosystem, Offer, Pin } from "./ecosystem.ts";

function names(url: string, slug: string): boolean {
  const steps = url
    .replace(/(\.git)?\/*$/, "")
    .toLowerCase()
    .split(/[/:]/);
  const [repo, owner] = slug.toLowerCase().split("/").reverse();
  const isOnDisk = /^(\/|file:)/.test(url);
  return steps.at(-1) === repo && (!owner || isOnDisk || [owner, ".."].includes(steps.at(-2) ?? ""));
}

async function pins(files: Tree, offers: readonly Offer[]): Promise<Pin[]> {
  const sections = ((await files.read(".gitmodules")) ?? "").split(/^\s*\[/m);
  return sections.flatMap((section) => {
    const [file = "", url = ""] = ["path", "url"].map(
      (key) => new RegExp(String.raw`^\s*${key}\s*=\s*"?(.*?)"?\s*$`, "m").exec(section)?.[1],
    );
    const [entry, offer] = [files.entry(file), offers.find(({ name }) => names(url, name))];
    return offer && entry?.mode === SUBMODULE_MODE
      ? [{ is: "revision" as const, revision: entry.id, offer, file, written: entry.id.slice(0, 7) }]
      : [];
  });
}

export const submodule: Ecosystem = {
  offers: async ({ slug }) => [{ name: slug, folder: "" }],
  pins,
  async point(files, targets) {
    const edits = targets.map(async ({ offer, commit }) =>
      (await pins(files, [offer])).map(({ file }) => [file, { commit }] as const),
    );
    return new Map((await Promise.all(edits)).flat());
  },
  relock: async () => undefined,
  isRelocked: () => false,
  takesCommits: true,
};
