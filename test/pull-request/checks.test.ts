import { expect, test } from "vitest";
import { Stopped } from "../../src/util/errors.ts";
import { claim, discountWith, FAULTY, finds, MENDED, review } from "../support/shop.ts";
import { isReview, scene } from "./setup.ts";

const NO_MODEL = { checksOnly: true };
const isCheckUpdate = ({ method, path }) => method === "PATCH" && path.includes("/check-runs/");

test("the check is concluded, with the reason, when the model fails and when the job is stopped", async () => {
  const { audit, push, repo, model, checks, statuses } = await scene({ scripts: { review: () => ({ status: 401 }) } });
  await audit();
  expect(repo.checkRuns[0].output.summary).toContain("Check BUGTEAM_MODEL_KEY");

  push({ "README.md": "A shop\n" });
  const stop = new AbortController();
  model.script = () => {
    stop.abort(new Stopped());
    return review();
  };
  await expect(audit({ signal: stop.signal })).rejects.toThrow(Stopped);
  expect(checks()).toEqual(["cancelled"]);
  expect(statuses()).toEqual([expect.stringContaining("could not finish")]);
});

test("the next job concludes a check that was left open, on an older commit or on one that has its review", async () => {
  const { audit, push, github, repo, pull, checks } = await scene();
  const leaveOpen = async () => {
    const older = repo.checkRuns.map(({ id }) => `/${id}`);
    const match = (request) => isCheckUpdate(request) && !older.some((end) => request.path.endsWith(end));
    const fault = github.fault({ match, status: 422, times: 99 });
    await audit(NO_MODEL);
    fault.remove();
    expect(checks()).toEqual([null]);
  };
  const first = pull.headSha;
  await leaveOpen();
  push({ "README.md": "A shop\n" });
  await leaveOpen();
  expect(checks(first)).toEqual(["cancelled"]);

  github.fault({ match: isReview, status: 401 });
  expect([(await audit()).failed, checks()]).toEqual([true, ["success"]]);
});

test("a verdict that GitHub turned away at first still reaches the check", async () => {
  const { audit, github, checks } = await scene();
  github.fault({ match: isCheckUpdate, status: 422 });
  await audit(NO_MODEL);
  expect(checks()).toEqual(["success"]);
});

test("of two jobs on one commit, the slower neither reviews again nor spoils the verdict", async () => {
  const { audit, pull, model, checks, statuses } = await scene();
  let faster: Promise<unknown> | undefined;
  model.script = async () => {
    faster ??= audit(NO_MODEL);
    await faster;
    return review();
  };
  await expect(audit()).rejects.toThrow("Another Bugteam job");
  expect([pull.reviews.length, checks(), statuses().length]).toEqual([1, ["success"], 1]);
});

test("a verdict belongs to the audited commit, while the API lags and while the author pushes", async () => {
  const { audit, push, pull, model, checks } = await scene();
  const old = pull.headSha;
  pull.lagHead(99);
  const mended = push({ "src/discount.js": discountWith(MENDED) });
  let broken: string | undefined;
  model.script = (call) => {
    broken ??= push({ "src/discount.js": discountWith(FAULTY) });
    return finds(claim())(call);
  };

  const report = await audit();

  expect([report.lastCommit, pull.reviews[0].commit_id]).toEqual([mended, mended]);
  expect([checks(old), checks(mended), checks(broken)]).toEqual([[], ["success"], []]);
});

test("names each permission that the token lacks, and does the rest", async () => {
  const { audit, push, github, pull, statuses, resolved } = await scene();
  const token = github.token({ permissions: { contents: "read", pull_requests: "write" } });
  await audit({ token });
  push({ "src/discount.js": discountWith(MENDED) });
  await audit({ token });
  expect([pull.reviews.length, resolved()]).toEqual([2, [false]]);
  expect(statuses()).toEqual([expect.stringMatching(/checks: write[\s\S]*contents: write/)]);
});

test("a clean audit that could not be published does not pass", async () => {
  const { audit, github, repo, checks } = await scene();
  const token = github.token({ permissions: { contents: "read", pull_requests: "read", checks: "write" } });
  expect((await audit({ ...NO_MODEL, token })).failed).toBe(true);
  expect(checks()).toEqual(["failure"]);
  expect(repo.checkRuns[0].output.summary).toContain("pull-requests: write");
});

test("a status comment that was deleted comes back once", async () => {
  const { audit, github, pull, statuses } = await scene();
  github.fault({ match: isReview, run: () => pull.comments.splice(0) });
  await audit(NO_MODEL);
  expect(statuses()).toEqual([expect.stringContaining("has finished")]);
});

test("a status comment whose creation could not be confirmed is taken up, and not made again", async () => {
  const { audit, github, statuses } = await scene();
  github.fault({
    match: ({ write, path }) => write && path.endsWith("/comments"),
    when: "after",
    status: 502,
    run: () => github.fault({ match: ({ write }) => !write, status: 403 }),
  });
  await audit(NO_MODEL);
  expect(statuses()).toEqual([expect.stringContaining("has finished")]);
});
