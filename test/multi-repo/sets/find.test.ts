import { expect, test } from "vitest";
import { parseConfig } from "../../../src/core/config/load.ts";
import { workspaceSchema } from "../../../src/core/config/workspace.ts";
import { findSet } from "../../../src/multi-repo/sets/find.ts";
import { dependsOn, joiningNames } from "../../../src/multi-repo/sets/links.ts";
import { Workspace } from "../../../src/multi-repo/workspace/workspace.ts";
import { connect } from "../../../src/platform/github/client.ts";
import { marker } from "../../../src/pull-request/markers.ts";
import { createRuntime } from "../../../src/review/runtime.ts";
import { readEvent } from "../../../src/slash-commands/events.ts";
import { handleEvent } from "../../../src/slash-commands/route.ts";
import { merge } from "../../support/github/state/merging.ts";
import { cleanEnv, scratch } from "../../support/project.ts";
import { review, team } from "../../support/shop.ts";
import { OLD_USE, RENAME, trio } from "./setup.ts";

function doorTo(env) {
  const runtime = createRuntime({
    env: { ...cleanEnv(scratch()), ...env },
    signal: new AbortController().signal,
    write: () => {},
  });
  const adapter = { runtime, github: connect(runtime) };
  const hear = (pull, action) => handleEvent(adapter, readEvent("pull_request", pull.event("pull_request", action)));
  const say = async (pull, body, login = "lead") =>
    (
      await handleEvent(
        adapter,
        readEvent("issue_comment", pull.event("issue_comment", "created", { comment: pull.comment(login, body) })),
      )
    ).message;
  return { ...adapter, hear, say };
}
const setCheck = (pull) => pull.repo.checkRuns.findLast(({ name }) => name === "bugteam/set");

test.each([
  ["Depends-On: a/b#1, https://github.com/c/d/pull/2.\r\n- depends on: #3", ["b1", "d2", "here3"]],
  ["<!-- Depends-On: a/b#1 -->\n```\nDepends-On: a/b#2\n```\n> Depends-On: a/b#3\nIt depends on: a/b#4", []],
  ["Depends-On: https://elsewhere.example/a/b/pull/1", []],
])("reads the dependencies of %j", (body, expected) => {
  expect(
    dependsOn(body, "https://github.com", { owner: "a", repo: "here" }).map(({ repo, number }) => repo + number),
  ).toEqual(expected);
});

test.each([
  [{ headRefName: "SHOP-12-x", title: "Use UTF-8 for PAY-3" }, ["branch SHOP-12-x", "ticket SHOP-12", "ticket PAY-3"]],
  ...["main", "develop", "patch-1", "dependabot/npm/x-1", "renovate/x"].map((headRefName) => [{ headRefName }, []]),
  [{ isCrossRepository: true }, []],
  [{ author: "renovate[bot]" }, []],
  [{ body: "Depends-On: none" }, []],
])("joins %j by these names", (pull, names) => {
  expect(
    joiningNames({ headRefName: "pricing", title: "", body: "", author: "a", isCrossRepository: false, ...pull }, []),
  ).toEqual(names);
});

test.each([
  ["{ name: a, consumes: [bb] }\n    - { name: b }", /:3: .*no such repository.*nearest is "b"/],
  ["{ name: a }\n    - { name: acme/A }", /:4: .*listed twice/],
  ["{ name: a, consumes: [b], consumers: [b] }\n    - { name: b }", /:3: .*a → b → a/],
  ["{ name: a, path: x/../../y }", /:3: .*leaves the workspace's root/],
])("refuses the workspace %j, and says where", (members, message) => {
  expect(() =>
    parseConfig({ name: "f", bytes: Buffer.from(`workspace:\n  repositories:\n    - ${members}\n`) }),
  ).toThrow(message);
});

test("Depends-On links both ways with no workspace, and blocks follow a close, a cycle and a departure", async () => {
  const { github, pulls, env } = await trio({ workspace: "" });
  const { lib, service, web } = pulls;
  const { hear, say } = doorTo(env);
  service.body = "Mine.\r\n\r\nDepends-On: acme/lib#1";
  web.body = "Depends-On: acme/service#1";
  await hear(lib, "edited");
  expect(lib.body).toMatch(/^My own words\.\n[\s\S]*acme\/web#1/);
  expect(setCheck(web).output.title).toBe("Waiting for acme/service#1, acme/lib#1");
  github.requests.length = 0;
  await hear(web, "edited");
  expect(github.requests.filter(({ write }) => write)).toEqual([]);

  lib.state = "closed";
  await hear(lib, "closed");
  expect([setCheck(service).conclusion, service.body]).toEqual([
    "failure",
    expect.stringMatching(/^Mine\.\r\n[\s\S]*\| closed \|/),
  ]);
  expect(await say(web, "/bugteam merge")).toContain("acme/lib#1 | blocked | it was closed");

  Object.assign(lib, { state: "open", body: `Depends-On: acme/web#1\n${lib.body}` });
  await hear(lib, "edited");
  expect(await say(web, "/bugteam set")).toContain("acme/lib#1 → acme/web#1 → acme/service#1 → acme/lib#1");
  expect(setCheck(web).output.title).toBe("The set has a cycle");

  lib.body = lib.body.replace(/^.*\n/, "");
  service.body = service.body.replace("Depends-On: acme/lib#1", "");
  await hear(service, "edited");
  expect([lib.body, setCheck(service).conclusion]).toEqual(["My own words.", "success"]);
});

test("a stranger's Depends-On line makes theirs wait, and leaves the set that it names alone", async () => {
  const { github, repos, pulls, env } = await trio({ workspace: "", open: ["lib"] });
  const { lib } = pulls;
  const { hear, ...adapter } = doorTo(env);
  repos.lib.private = false;
  const theirs = { head: "pricing", author: "stranger", body: "Depends-On: acme/lib#1" };
  const fromFork = repos.web.openPull({ ...theirs, headRepo: repos.web.fork("stranger/web") });
  const elsewhere = github.createRepo("stranger/site", { from: repos.web.dir, private: false });
  elsewhere.openPull(theirs);
  const members = async () =>
    (await findSet(adapter.github, { owner: "acme", repo: "lib", number: 1 }, undefined)).members.map(
      ({ ref }) => ref.repo,
    );

  expect((await hear(fromFork, "edited")).siblings).toEqual([]);
  expect([await members(), lib.body, setCheck(lib)]).toEqual([["lib"], "My own words.", undefined]);
  expect(setCheck(fromFork).output.title).toBe("Waiting for acme/lib#1");

  repos.service.openPull({ ...theirs, author: lib.author, headRepo: repos.service.fork("author/service") });
  expect(await members()).toEqual(["lib", "service"]);

  merge(lib, "lead");
  await hear(lib, "closed");
  expect(setCheck(fromFork).conclusion).toBe("success");
  expect(lib.body).not.toContain("web#1");
});

test("a set command is refused by name before anything starts", async () => {
  const { github, repos, pulls, env } = await trio();
  repos.lib.setRole("lead", "read");
  repos.service.bare.run(["update-ref", "-d", "refs/heads/pricing"]);
  pulls.web.body = "Depends-On: acme/hidden#4";
  const answer = await doorTo(env).say(pulls.web, "/bugteam set");
  for (const reason of [
    "not installed on acme/hidden",
    "lead has no write permission in acme/lib",
    "pricing is missing from acme/service",
  ])
    expect(answer).toContain(reason);
  expect(github.requests.filter(({ path }) => path.endsWith("/reviews"))).toEqual([]);
});

test("nothing of a private repository reaches a public one, or the model that audits it", async () => {
  const { repos, pulls, env } = await trio({ changes: { lib: RENAME } });
  repos.lib.private = false;
  const peek = { calls: [["read_file", { path: "@service:index.js", start_line: null, end_line: null }]] };
  const model = await team({ review: (call) => (call.step === 0 ? peek : review()) });
  const { hear, say } = doorTo({ ...env, ...model.env() });
  await hear(pulls.lib, "opened");
  await say(pulls.lib, "/bugteam merge --dry-run");
  const { lib } = pulls;
  const shown = JSON.stringify([
    lib.body,
    [...lib.reviews, ...lib.comments].map(({ body }) => body),
    repos.lib.checkRuns.map(({ output }) => output),
  ]);
  expect(shown).not.toMatch(/service|web#/);
  expect(model.calls[0].context).not.toMatch(/@service|cents/);
  expect(model.calls[1].results).toEqual([expect.stringContaining("There is no repository @service")]);
  expect(pulls.service.body).toContain("acme/lib#1");
});

test("a use that a consumer's default branch gained is not taken for adapted by its sibling, open or merged", async () => {
  const { repos, pulls, env } = await trio({ changes: { lib: RENAME, service: { "index.js": "export {};\n" } } });
  const { hear } = doorTo(env);
  const blocking = async () =>
    (await hear(pulls.lib, "synchronize")).reports[0].findings.filter(({ severity }) => severity === "P1");
  repos.service.commit("main", { "late.js": OLD_USE });
  expect((await blocking()).map(({ evidence }) => evidence.join())).toEqual([expect.stringMatching(/^service:late/)]);
  merge(pulls.service, "lead");
  repos.service.commit("main", { "index.js": OLD_USE });
  repos.lib.commit("pricing", { "more.md": "More\n" });
  expect(JSON.stringify(await blocking())).toContain("service:index.js:1");
});

test("a merge heeds what happened since it was asked for", async () => {
  const { github, repos, pulls, env } = await trio({ open: ["lib", "web"] });
  const { lib, web } = pulls;
  const { hear, say, ...adapter } = doorTo(env);
  for (const pull of [lib, web]) {
    await hear(pull, "opened");
    pull.addReview("lead", { event: "APPROVE" });
  }
  const mergeAfter = async (meanwhile) => {
    const asked = web.event("issue_comment", "created", { comment: web.comment("lead", "/bugteam merge") });
    await meanwhile();
    return (await handleEvent(adapter, readEvent("issue_comment", asked))).message;
  };
  const fromTerminal = `Aborted.\n\n${marker("once", { key: "abort 1" })}`;
  expect(await mergeAfter(() => say(web, "/bugteam merge --abort"))).toContain("was aborted");
  expect(await mergeAfter(() => lib.comment("author", fromTerminal))).toContain("was aborted");
  expect(await mergeAfter(() => web.comment("lead", "/bugteam stop"))).toContain("was stopped");
  expect(github.merges).toEqual([]);

  github.fault({
    match: ({ method }) => method === "PUT",
    run: () => {
      web.addReview("lead", { event: "REQUEST_CHANGES", body: "Wait." });
      web.body += "\nDepends-On: acme/service#9";
    },
  });
  expect(await mergeAfter(() => lib.comment("stranger", fromTerminal))).toMatch(
    /new Depends-On line; it is not approved/,
  );
  expect(github.merges).toEqual(["lib#1"]);

  web.body = "Depends-On: acme/lib#1";
  repos.lib.private = false;
  repos.web.commit("main", { ".github/bugteam.yml": "secretKey: 1\n" });
  expect(await say(lib, "/bugteam merge")).toMatch(/not public \| blocked \| +\|$/);
});

test("a sibling's push has only the cross-repository persona look again, and posts nothing that is not new", async () => {
  const { repos, pulls, audit } = await trio({ changes: { service: { "more.js": "export const more = 1;\n" } } });
  const model = await team({ review: () => review() });
  await audit("service", model.env());
  repos.lib.commit("pricing", { "more.md": "More\n" });
  model.calls.length = 0;
  await audit("service", model.env());
  expect([model.calls.map(({ instructions }) => instructions.slice(0, 31)), pulls.service.reviews.length]).toEqual([
    ["You are the cross-repo reviewer"],
    1,
  ]);
});

test("finding a set among 100 repositories takes at most 10 requests", async () => {
  const { github, repos, env } = await trio();
  const others = Array.from({ length: 97 }, (_, n) => github.createRepo(`acme/other${n}`, { from: repos.web.dir }));
  for (const [n, repo] of others.slice(0, 2).entries()) repo.openPull({ head: "pricing", title: `Other ${n}` });
  const repositories = [...Object.values(repos), ...others].map(({ name }) => ({ name }));
  const set = await findSet(
    doorTo(env).github,
    { owner: "acme", repo: "service", number: 1 },
    new Workspace(workspaceSchema.parse({ repositories }), "acme"),
  );
  expect([set.members.length, set.origin.needs.map(({ ref }) => ref.repo), github.requests.length]).toEqual([
    5,
    ["lib"],
    7,
  ]);
});
