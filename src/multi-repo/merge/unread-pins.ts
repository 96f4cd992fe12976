import { isDependencyFile } from "../../gate/dependency-files.ts";
import type { Pin } from "../../gate/siblings/ecosystem.ts";
import { ECOSYSTEMS } from "../../gate/siblings/pins.ts";
import { isFixture } from "../../gate/test-files.ts";
import type { PullFacts } from "../../platform/github/read-many.ts";
import type { Revision } from "../../pull-request/state.ts";
import { splitLines } from "../../util/decode.ts";
import { clip } from "../../util/phrases.ts";
import { escaped } from "../../util/regexp.ts";
import type { Fetcher, Landing } from "../sets/fetcher.ts";

const OTHER_MANIFESTS =
  /(^|\/)(go\.work|Pipfile|pnpm-workspace\.yaml|pubspec\.yaml|mix\.exs|(settings|build)\.gradle(\.kts)?)$/;

/**
 * Lines of a member's manifests that look like stale pins, in a form that Bugteam cannot update. `read` are the pins that
 * it can. Each comes as "LINE in FILE".
 */
export async function unreadPins(
  fetcher: Fetcher,
  provider: PullFacts,
  { head, mergeBase }: Revision,
  known: { read: readonly Pin[]; landing(): Promise<Landing | undefined>; usesNewName(): Promise<boolean> },
): Promise<string[]> {
  const { repository } = fetcher;
  const [now, before] = [await repository.tree(head), await repository.tree(mergeBase)];
  const offering = {
    slug: provider.repository.nameWithOwner,
    files: await repository.tree((await fetcher.head(provider)).id),
  };
  const offers = (await Promise.all(ECOSYSTEMS.map((ecosystem) => ecosystem.offers(offering)))).flat();
  const names = offers.map(({ name }) => name.split(/[-_]/).map(escaped).join("[-_]"));
  const naming = new RegExp(String.raw`(?<![\w-])(${names.join("|")})(?![\w-])`, "i");
  const beside = new RegExp(String.raw`\.\./${escaped(provider.ref.repo)}(?![\w.-])`);
  const ownCommits = await repository.git.text([
    "rev-list",
    `${(await fetcher.mergeBase(provider)).id}..${provider.headRefOid}`,
    "--",
  ]);

  const isManifest = (path: string): boolean =>
    (isDependencyFile(path) || (OTHER_MANIFESTS.test(path) && !isFixture(path))) &&
    !/lock|shrinkwrap|go\.sum$/.test(path.replace(/.*\//, ""));
  const found: string[] = [];
  const unchanged: string[] = [];
  let isBumped = false;
  for (const file of now.paths.filter(isManifest)) {
    const old = new Set(splitLines((await before.read(file)) ?? ""));
    const isRead = (line: string): boolean =>
      known.read.some((pin) => pin.file === file && line.includes(pin.written.replace("=> ", "")) && naming.test(line));
    for (const line of splitLines((await now.read(file)) ?? "").filter(
      (one) => !/^\s*(#|\/\/)/.test(one) && !isRead(one),
    )) {
      const place = `${clip(line.trim(), 120)} in ${file}`;
      const commit = line.match(/\b[0-9a-f]{7,64}\b/g)?.find((id) => new RegExp(`^${id}`, "m").test(ownCommits));
      if (!old.has(line) && (beside.test(line) || (commit && !(await known.landing())?.holds(commit))))
        found.push(place);
      else if (naming.test(line) && !beside.test(line)) {
        isBumped ||= !old.has(line);
        if (/\d/.test(line)) unchanged.push(place);
      }
    }
  }
  const mayBeOld = known.read.length === 0 && !isBumped && unchanged.length > 0;
  return [...found, ...(mayBeOld && (await known.usesNewName()) ? unchanged : [])];
}
