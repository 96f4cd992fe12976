import { expect, test } from "vitest";
import { Remote } from "../../../src/platform/git/remote.ts";
import { Repository } from "../../../src/platform/git/repository.ts";
import { hosted } from "../../support/hosted.ts";
import { cleanEnv, scratch } from "../../support/project.ts";
import { shop } from "../../support/shop.ts";

async function site({ isLasting = false } = {}) {
  const { github, repo, pull } = await hosted(shop());
  const [directory, token] = [scratch(), github.token({ permissions: { contents: "read" } })];
  const open = async () => {
    const repository = await Repository.bare(directory, cleanEnv(scratch()), { isLasting });
    const credentials = { token: async () => token, renew: async () => false };
    return new Remote(repository, `${github.env.GITHUB_SERVER_URL}/acme/shop.git`, credentials);
  };
  return { github, repo, pull, open };
}

test("a later job fetches only what the clone lacks, and a failed fetch counts for nothing", async () => {
  const { github, repo, pull, open } = await site({ isLasting: true });
  const first = pull.headSha;
  await (await open()).fetch([first]);
  const requests = github.gitRequests.length;
  await (await open()).fetch([first]);
  expect(github.gitRequests.length).toBe(requests);

  const second = repo.commit("feature", { "NOTES.md": "Notes\n" });
  const remote = await open();
  github.fault({ match: ({ git }) => git, status: 404 });
  await expect(remote.fetch([first, second])).rejects.toThrow("Cannot fetch");
  await remote.fetch([first, second]);
  expect(await (await remote.repository.tree(second)).read("NOTES.md")).toBe("Notes\n");
});

test("a commit that came with no history is fetched again when its history is wanted", async () => {
  const { pull, open } = await site();
  const remote = await open();
  const history = () => remote.repository.git.text(["rev-list", "--count", pull.headSha]);
  await remote.fetch([pull.headSha], "--depth=1");
  expect(await history()).toBe("1");
  await remote.fetch([pull.headSha]);
  expect(await history()).toBe("2");
});
