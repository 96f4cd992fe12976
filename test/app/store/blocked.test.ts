import { randomUUID } from "node:crypto";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { deliveredNews } from "../../../src/app/pull-notes.ts";
import { setHooks } from "../../../src/app/siblings.ts";
import { readBlocked } from "../../../src/app/store/blocked.ts";
import { auditNews, reportNews } from "../../../src/app/store/blockers.ts";
import { openDatabase } from "../../../src/app/store/database.ts";
import { addEarlierPulls } from "../../../src/app/store/earlier-pulls.ts";
import { expire, forget, recordResolutions, recordRun } from "../../../src/app/store/history.ts";
import { notePull } from "../../../src/app/store/pulls.ts";
import { noteSet } from "../../../src/app/store/sets.ts";
import type { Database } from "../../../src/app/store/sql.ts";
import { SetMerge } from "../../../src/multi-repo/merge/merge.ts";
import { withPullInSet } from "../../../src/multi-repo/sets/session.ts";
import { GitHub } from "../../../src/platform/github/client.ts";
import { readCredentials, readEndpoints } from "../../../src/platform/github/settings.ts";
import { Conversation } from "../../../src/pull-request/conversation.ts";
import { createRuntime } from "../../../src/review/runtime.ts";
import { RICH } from "../../core/report/fixture.ts";
import { libManifest, libraryAndService, USES_TAX, WITH_TAX } from "../../multi-repo/sets/packages.ts";
import { freshDatabaseUrl, POSTGRES } from "../../support/postgres.ts";
import { cleanEnv, scratch } from "../../support/project.ts";

const dataDirectory = mkdtempSync(join(tmpdir(), "bugteam-blocked-"));
const drops = [];
let database: Database;

beforeAll(async () => {
  const databaseUrl = POSTGRES && (await freshDatabaseUrl((drop) => drops.push(drop)));
  database = await openDatabase({ dataDirectory, databaseUrl }, console.error);
}, 120_000);
beforeEach(() => forget(database, 1));
afterAll(async () => {
  await database.close();
  for (const drop of drops) await drop();
  rmSync(dataDirectory, { recursive: true });
});

const READY = { ...RICH, verdict: "ready", findings: [] };
const day = (number: number) => new Date(Date.UTC(2020, 0, number));
const source = (pull: string) => ({ installation: 1, repositoryId: 1, pull });
const note = (news, pull = "acme/shop#1") => database.transaction((sql) => notePull(sql, source(pull), news));
const seen = (state: string, at: number, title = "A title") => ({ title, state, at: day(at) });
const blocked = async () => (await readBlocked(database, "https://git.example")).rows;
const kinds = async () => (await blocked()).map((row) => row.blockers.map(({ pull, kind }) => `${pull} ${kind}`));

async function addJob(pull: string, kind: string, at: number, error: string | null = null) {
  await database.executeSql(
    `insert into bugteam_jobs (id, installation, repository_id, pull, lane, kind, task, error, created_at, finished_at)
     values ($1, 1, 1, $2, 'work', $3, '{}', $4, $5, $5)`,
    [randomUUID(), pull, kind, error, day(at)],
  );
}

function addSet(members: [pull: string, state: string, ...dependsOn: string[]][], cycle = null) {
  const set = {
    cycle,
    members: members.map(([pull, state, ...dependsOn]) => ({ pull, title: pull, state, dependsOn })),
  };
  const read = members
    .filter(([, state]) => state !== "unreadable")
    .map(([pull, state]) => ({ pull, repositoryId: 1, seen: { title: `On ${pull}`, state, at: new Date() } }));
  return noteSet(database, 1, set, read);
}

test("only blocking findings count, and a failed job lifts nothing", () => {
  expect(auditNews(RICH).findings).toBe(
    "2 blocking findings. The worst is P0, The coupon code reaches the query unescaped",
  );
  expect(auditNews({ ...RICH, blockOn: "P0" }).findings).toMatch(/^1 blocking finding: P0/);
  expect(auditNews(READY)).toEqual({ failed: null, findings: null, incomplete: null });
  expect(auditNews({ ...READY, verdict: "incomplete" }).incomplete).toMatch(/not reviewed/);
  expect(auditNews({ ...READY, verdict: "not_ready" }).findings).toMatch(/more blocking findings/);
  expect(reportNews({ ...READY, failed: true, reason: "No key." })).toEqual({ failed: "No key." });
});

test("the wait runs from when it last became blocked, through audits and changes of blocker", async () => {
  await note({ seen: seen("open", 1, "Cut\0 \ud800"), blockers: auditNews(RICH), at: day(1) });
  await note({ blockers: auditNews(RICH), at: day(2) });
  await note({ blockers: { ...auditNews(READY), conflict: "With ma\0in" }, at: day(3) });
  expect(await blocked()).toMatchObject([
    {
      title: "Cut\ufffd \ufffd",
      url: "https://git.example/acme/shop/pull/1",
      since: day(1).toISOString(),
      blockers: [{ kind: "conflict", nextStep: "Merge the base branch in, and push." }],
    },
  ]);
  await note({ blockers: { conflict: null }, at: day(4) });
  expect(await blocked()).toEqual([]);
  await note({ blockers: { failed: "No key." }, at: day(6) }, "Acme/Shop#1");
  await note({ blockers: { failed: "No key." }, at: day(5) }, "acme/shop#2");
  expect((await blocked()).map(({ pull, since }) => [pull, since])).toEqual([
    ["acme/shop#2", day(5).toISOString()],
    ["acme/shop#1", day(6).toISOString()],
  ]);
});

test("a closed pull request leaves, late news does not bring it back, and a merge is final", async () => {
  const deliver = (state: string, at: number, merged_at = null) =>
    note(deliveredNews({ pull_request: { title: "New", state, merged_at, updated_at: day(at).toISOString() } }));
  await note({ seen: seen("open", 1), blockers: auditNews(RICH), at: day(1) });
  await deliver("closed", 3);
  await note({ seen: seen("open", 2), blockers: auditNews(RICH) });
  expect(await blocked()).toEqual([]);
  await deliver("open", 4);
  const [reopened] = await blocked();
  expect([reopened.title, reopened.since > day(4).toISOString()]).toEqual(["New", true]);
  await deliver("closed", 2, day(2).toISOString());
  await note({ seen: seen("open", 9) });
  expect(await blocked()).toEqual([]);
});

test("a set is one row, whose members wait until their siblings merge or leave", async () => {
  await note({ blockers: auditNews(RICH), at: day(1) }, "acme/web#1");
  await note({ blockers: { conflict: "With main" }, at: day(2) }, "acme/lib#1");
  const members = [
    ["acme/lib#1", "open"],
    ["acme/web#1", "open", "acme/lib#1"],
  ];
  await addSet(members);
  expect(await blocked()).toMatchObject([{ title: "On acme/lib#1", since: day(1).toISOString() }]);
  expect(await kinds()).toEqual([["acme/lib#1 conflict", "acme/web#1 findings", "acme/web#1 sibling"]]);
  await addSet([["acme/lib#1", "open"]]);
  expect(await kinds()).toEqual([["acme/web#1 findings"], ["acme/lib#1 conflict"]]);
  await note({ seen: seen("merged", 3) }, "acme/lib#1");
  await addSet(members);
  expect(await kinds()).toEqual([["acme/web#1 findings"]]);
});

test("a closed or unreadable sibling, and a cycle, are named", async () => {
  await addSet([
    ["acme/a#1", "closed"],
    ["acme/b#1", "unreadable"],
    ["acme/c#1", "open", "acme/a#1", "acme/b#1"],
  ]);
  expect((await blocked())[0].blockers).toMatchObject([
    { kind: "lostSibling", words: expect.stringMatching(/a#1, which was closed.*b#1, which Bugteam cannot read/) },
  ]);
  await addSet(
    [
      ["acme/c#1", "open", "acme/d#1"],
      ["acme/d#1", "open", "acme/c#1"],
    ],
    ["acme/c#1", "acme/d#1", "acme/c#1"],
  );
  expect(await kinds()).toEqual([["acme/c#1 cycle", "acme/d#1 cycle"]]);
});

test("a pin and a conflict block the commit that they were read from", async () => {
  await note({ head: "a", blockers: { pin: "Needs a new release of lib", conflict: "With main" } });
  await note({ head: "a", blockers: auditNews(READY) });
  expect(await kinds()).toEqual([["acme/shop#1 conflict", "acme/shop#1 pin"]]);
  await note({ head: "b", blockers: auditNews(READY) });
  expect(await kinds()).toEqual([]);
});

test("the plan of a real set tells of its sibling and its pin", async () => {
  const lib = { "package.json": libManifest("1.1.0"), "src/index.js": WITH_TAX };
  const scene = await libraryAndService({ lib, service: USES_TAX });
  const env = { ...cleanEnv(scratch()), ...scene.env };
  const runtime = createRuntime({ env, signal: new AbortController().signal, write() {} });
  const github = new GitHub(readEndpoints(env), { ...runtime, credentials: readCredentials(env) });
  const adapter = { runtime, github, ...setHooks({ database, warn: console.error }, { job: { installation: 1 } }) };
  const conversation = await Conversation.open(github, { owner: "acme", repo: "service", number: 1 });
  const set = await withPullInSet(runtime, conversation, {}, (session) => session.findSet());

  await adapter.onSet(set);
  await new SetMerge(adapter, set).plan();
  expect(await blocked()).toMatchObject([
    {
      title: "Pricing in service",
      set: ["acme/lib#1", "acme/service#1"],
      blockers: [
        { words: "Waits for acme/lib#1" },
        { words: "Needs a new release of @acme/lib (^1.0.0) in package.json" },
      ],
    },
  ]);
}, 120_000);

test("an open pull request outlives the retention period only while its repository is in use", async () => {
  await note({ seen: seen("open", 1), blockers: { failed: "No key." } });
  await note({ blockers: { failed: "No key." } }, "acme/shop#2");
  await database.executeSql("update bugteam_pulls set updated_at = $1", [day(1)]);
  await addJob("acme/shop#3", "trigger", 99_999);
  await expire(database, 30);
  expect(await kinds()).toEqual([["acme/shop#1 failed"]]);
  await database.executeSql("delete from bugteam_jobs");
  await expire(database, 30);
  expect(await kinds()).toEqual([]);
});

test("an earlier version's history gives blockers once, and leaves out what may have been closed", async () => {
  const addRun = async (pull: string, at: number, report) => {
    await addJob(pull, "trigger", at);
    await recordRun(database, `${pull} ${at}`, source(pull), "app", report);
    await database.executeSql("update bugteam_runs set created_at = $2 where id = $1", [`${pull} ${at}`, day(at)]);
  };
  for (const [index, report] of [RICH, READY, RICH, RICH].entries()) await addRun("acme/shop#1", index + 1, report);
  await addRun("acme/closed#1", 1, RICH);
  await addJob("acme/closed#1", "link", 2);
  await addRun("acme/dismissed#1", 1, RICH);
  const dismissals = RICH.findings.map((finding) => ({ finding, state: "dismissed" }));
  await recordResolutions(database, source("acme/dismissed#1"), dismissals);
  await addJob("acme/broken#1", "trigger", 5, "No key.");
  await database.executeSql("insert into bugteam_marks values ('earlier pulls', now())");

  await addEarlierPulls(database);
  expect(await blocked()).toMatchObject([
    { pull: "acme/shop#1", title: "", since: day(3).toISOString(), isKnownOpen: false },
    { pull: "acme/broken#1", blockers: [{ kind: "failed", words: "No key." }] },
  ]);
  await note({ blockers: auditNews(READY) });
  await addEarlierPulls(database);
  expect(await kinds()).toEqual([["acme/broken#1 failed"]]);
});
