import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { site } from "../multi-repo/feature-folders/setup.ts";
import { Project } from "../support/project.ts";
import { type Figure, median, timed } from "./figure.ts";

const LOOP = `for repo in features/work/*/; do
  git -C "$repo" branch --show-current
  git -C "$repo" status --porcelain
  git -C "$repo" rev-list --left-right --count HEAD...origin/main
  git -C "$repo" merge-tree --write-tree HEAD origin/main
done`;

/** Thirty repositories of 200 files. A third of them are both ahead and behind. */
export async function statusBench(): Promise<Figure[]> {
  const { root, at, ws } = site();
  const remote = Project.with(
    Object.fromEntries(Array.from({ length: 200 }, (_, n) => [`src/${n % 10}/${n}.js`, `${n}\n`])),
  );
  const names = Array.from({ length: 30 }, (_, n) => `repo${n}`);
  for (const name of names) root.git("clone", "--quiet", remote.dir, name);
  await ws("init");
  await ws("new work");
  remote.commit({ "theirs.md": "" });
  for (const [index, name] of names.entries()) {
    if (index % 3 > 0) at(`features/work/${name}`).commit({ "mine.md": "" });
    if (index % 3 > 1) at(name).git("fetch", "--quiet");
  }
  const [ours, theirs] = [[], []] as number[][];
  for (let run = 0; run < 15; run++) {
    theirs.push((await timed(async () => execFileSync("sh", ["-c", LOOP], { cwd: root.dir, env: root.env }))).seconds);
    const { seconds, result } = await timed(() => ws("status"));
    assert.equal(result.repos.filter(({ ahead, behind }) => ahead && behind).length, 10);
    ours.push(seconds);
  }
  const [value, baseline] = [median(ours), median(theirs)].map((seconds) => `${Math.round(seconds * 1000)} ms`);
  return [
    {
      name: "ws status, 30 repositories",
      value,
      baseline: `${baseline} for a shell loop`,
      target: "≤ baseline",
      met: median(ours) <= median(theirs),
    },
  ];
}
