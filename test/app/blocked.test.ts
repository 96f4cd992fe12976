import { expect, test } from "vitest";
import { merge } from "../support/github/state/merging.ts";
import { installed } from "./setup.ts";

const TOKEN = "dashboard-token-0123456789";
const env = { BUGTEAM_DASHBOARD_TOKEN: TOKEN };
const overview = async ({ url }) =>
  (await fetch(`${url}/api/dashboard`, { headers: { authorization: `Bearer ${TOKEN}` } })).json();

test("an audit blocks a pull request until its merge, whose outcomes count once", async () => {
  const { repo, pull, server, announce } = await installed({ env });
  await announce("opened");
  await server.idle();
  const [first] = (await overview(server)).blocked.rows;
  expect(first).toMatchObject({ pull: "acme/shop#1", title: pull.title, blockers: [{ kind: "findings" }] });
  expect(first.url).toBe(pull.event("pull_request", "opened").pull_request.html_url);

  repo.commit("feature", { "NOTES.md": "Notes\n" });
  pull.title = "A better title";
  await announce("synchronize");
  await server.idle();
  expect((await overview(server)).blocked.rows).toMatchObject([{ title: "A better title", since: first.since }]);

  merge(pull, "author");
  const { guid } = await announce("closed");
  await announce("closed", pull, { guid });
  await announce("closed");
  await server.idle();
  const { blocked, outcomes, failures } = await overview(server);
  expect([blocked.total, failures]).toEqual([0, []]);
  expect(outcomes).toMatchObject({ pullRequests: 1, findings: { total: 1, ignored: 1, fixedShare: 0 } });
  expect(outcomes.cost.usd).toBeGreaterThan(0);
});

test("a failed job, a conflict, a sibling and a dismissal each show", async () => {
  const { repo, pull, server, say, announce, another } = await installed({ env });
  const kinds = async () => {
    await server.idle();
    const { rows } = (await overview(server)).blocked;
    return rows.map(({ blockers }) => blockers.map(({ pull, kind }) => `${pull} ${kind}`));
  };
  const path = ".github/bugteam.yml";
  repo.commit("feature", { "NOTES.md": "Ours\n" });
  repo.commit("main", { [path]: "blockOn: never-heard-of\n", "NOTES.md": "Theirs\n" });
  await announce("opened");
  expect(await kinds()).toEqual([["acme/shop#1 failed"]]);

  repo.commit("main", { [path]: "blockOn: P2\n" });
  await announce("reopened");
  expect(await kinds()).toEqual([["acme/shop#1 conflict", "acme/shop#1 findings"]]);

  await say("/bugteam dismiss loop1-1 It is meant that way.");
  expect(await kinds()).toEqual([["acme/shop#1 conflict"]]);

  const later = another("later");
  later.body = `Depends-On: acme/shop#${pull.number}`;
  await announce("edited", later);
  expect((await kinds()).flat()).toEqual(expect.arrayContaining(["acme/shop#1 conflict", "acme/shop#2 sibling"]));
});
