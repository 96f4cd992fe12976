import { readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { parse, stringify } from "yaml";
import { taskSchema } from "../../src/app/intake.ts";
import { readBlocked } from "../../src/app/store/blocked.ts";
import { openDatabase } from "../../src/app/store/database.ts";
import { addEarlierPulls } from "../../src/app/store/earlier-pulls.ts";
import { dismissalsIn } from "../../src/app/store/history.ts";
import { runById } from "../../src/app/store/overview.ts";
import { openPglite } from "../../src/app/store/pglite.ts";
import { recentSets } from "../../src/app/store/sets.ts";
import { combineLayers, readConfigFile } from "../../src/core/config/load.ts";
import { render } from "../../src/core/report/render.ts";
import { reportSchema } from "../../src/core/report/schema.ts";
import { readFeatures } from "../../src/multi-repo/feature-folders/record.ts";
import { listedIn } from "../../src/multi-repo/sets/links.ts";
import { readLocalWorkspace } from "../../src/multi-repo/workspace/local.ts";
import { PullState } from "../../src/pull-request/state.ts";
import { withoutBlocks } from "../../src/util/managed-block.ts";
import { afterwards } from "../support/afterwards.ts";
import { emptyData } from "../support/app.ts";
import { scratch, writeFiles } from "../support/project.ts";

// What users have stored with format version 1. The files never change, and every later version opens them whole.
const path = (name) => join(import.meta.dirname, "v1", name);
const read = (name) => readFileSync(path(name), "utf8");

test("a report", () => {
  const stored = JSON.parse(read("report.json"));
  expect(reportSchema.parse(stored)).toMatchObject(stored);
  expect(render([reportSchema.parse(stored)], "text")).toContain("proven: loop1-1");
});

test("a configuration, and a workspace's file and record", async () => {
  const written = parse(read("bugteam.yml"));
  expect(combineLayers(await readConfigFile(path("bugteam.yml")))).toMatchObject(written);
  const root = scratch();
  writeFiles(root, {
    "bugteam-workspace.yml": stringify({ workspace: written.workspace }),
    ".bugteam/features/pricing.json": read("feature.json"),
  });
  expect((await readLocalWorkspace(join(root, "bugteam-workspace.yml"))).workspace.config).toMatchObject(
    written.workspace,
  );
  expect(await readFeatures(root)).toMatchObject([JSON.parse(read("feature.json"))]);
});

test("the markers and blocks on a pull request", () => {
  const { body, threads, ...texts } = JSON.parse(read("pull-request.json"));
  const pullState = new PullState({ ...texts, threads: threads.map((comments) => ({ comments })) }, ["bugteam[bot]"]);
  expect(pullState.reviews.map(({ loop, verdict, findings }) => [loop, verdict, findings.length])).toEqual([
    [1, "not_ready", 2],
    [2, "ready", 0],
  ]);
  const [fixed] = pullState.reviews[0].findings;
  expect([pullState.threads.size, pullState.fixOf(fixed.fingerprint)]).toEqual([2, pullState.last.sha]);
  expect([...pullState.dismissals().values()]).toMatchObject([
    { by: "author", reason: "We sell no gift cards.", finding: { id: "loop1-2" } },
  ]);
  expect(pullState.status.state.push.fixes).toMatchObject([{ id: "loop1-1", status: "proven" }]);
  expect([withoutBlocks(body), listedIn(body, "https://github.com", { owner: "acme", repo: "shop" }).length]).toEqual([
    "",
    2,
  ]);
});

test("a dump of the App's database", async () => {
  const dataDirectory = await emptyData();
  const restored = await openPglite(join(dataDirectory, "database"));
  await restored.exec(read("database.sql"));
  await restored.close();
  const database = await openDatabase({ dataDirectory }, () => {});
  afterwards(() => database.close());

  const [run] = (await database.executeSql("select id, repository_id from bugteam_runs where source = 'action'")).rows;
  expect((await runById(database, run.id)).report).toMatchObject(JSON.parse(read("report.json")));
  expect(await dismissalsIn(database, run.repository_id)).toMatchObject([{ reason: "We sell no gift cards." }]);
  expect((await recentSets(database)).sets[0].members).toHaveLength(2);
  const { rows } = await database.executeSql("select task from bugteam_jobs");
  expect(new Set(rows.map(({ task }) => taskSchema.parse(task).event.kind))).toEqual(new Set(["trigger", "command"]));

  await addEarlierPulls(database);
  const blocked = await readBlocked(database, "https://github.com");
  expect(blocked.rows).toMatchObject([
    { title: "Show the discount", set: ["acme/shop#1", "acme/web#1"], isKnownOpen: false },
  ]);
  expect(blocked.rows[0].since).toMatch(/^2026-12-19T01:28/);
  expect(blocked.rows[0].blockers.map(({ pull, kind }) => `${pull} ${kind}`)).toEqual([
    "acme/web#1 findings",
    "acme/web#1 sibling",
  ]);
});
