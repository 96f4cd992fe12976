import { expect, test } from "vitest";
import { configSchema } from "../../src/core/config/schema.ts";
import { filteredOut, putOff } from "../../src/slash-commands/triggers/filters.ts";
import { action } from "../support/hosted.ts";
import { bugteam } from "../support/process.ts";
import { discountWith, FAULTY, GATE, MENDED, shop, team } from "../support/shop.ts";
import { colleague } from "./setup.ts";

test("a command through both jobs of the Action, its redelivery, its own push, and undo", async () => {
  const config = `${GATE}afterPush: "@other review"\ntriggers: { mode: run }\n`;
  const { repo, pull, env, model, typed, deliver, say, trigger, check } = await colleague({ config });
  pull.body = "My words.\r\n";
  const event = typed(" /BugTeam\r\nthanks");

  const quick = await action({ env, event, inputs: { "quick-only": "true" } });
  expect([quick.status, quick.outputs.pending, model.calls.length]).toEqual([0, "true", 0]);
  expect(pull.comments[0].reactions).toEqual(["eyes"]);
  const run = await action({ env, event });
  expect([run.status, run.outputs.exit, check()]).toEqual([0, "converged", "success"]);
  expect(pull.body).toMatch(/^My words\.\r\n\n\n<!-- bugteam:description -->[\s\S]*Orders of ten or more/);
  expect(pull.comments.filter(({ body }) => body.startsWith("@other review"))).toHaveLength(1);

  const traces = () => [model.calls.length, pull.comments.length, pull.reviews.length, pull.headSha];
  const before = traces();
  await deliver(event);
  expect((await trigger("synchronize")).message).toContain("pushed this commit itself");
  expect(traces()).toEqual(before);

  repo.commit("feature", { "src/discount.js": discountWith(MENDED.replace("0.9", "0.8")) });
  expect(await say("/bugteam undo")).toContain("same lines of src/discount.js");
  repo.commit("feature", { "src/discount.js": `// Prices.\n${discountWith(MENDED)}` });
  expect(await say("/bugteam undo")).toContain("Reverted");
  expect(repo.file("feature", "src/discount.js")).toBe(`// Prices.\n${discountWith(FAULTY)}`);
  expect(repo.file("feature", "test/discount.test.js")).toBeUndefined();
  expect([pull.threads[0].isResolved, check()]).toEqual([false, "failure"]);
  expect((await trigger("synchronize")).message).toContain("pushed this commit itself");
});

test("what is refused, called off or filtered out costs no model call", async () => {
  const { repo, pull, model, typed, commented, deliver, say, trigger } = await colleague();
  expect(await say("/bugteam reveiw")).toContain("Did you mean `/bugteam review`?");
  repo.setRole("reader", "triage");
  for (const login of ["reader", "stranger"]) {
    const event = typed("/bugteam ask what is this?", login);
    Object.assign((event[1] as { comment: object }).comment, { author_association: "OWNER" });
    await deliver(event);
    await deliver(event);
    expect(pull.comments.filter(({ body }) => body.includes(`which ${login} does not have`))).toHaveLength(1);
  }
  const early = commented(pull.comment("author", "/bugteam", { at: new Date(Date.now() - 60_000) }));
  repo.commit("feature", { "NOTES.md": "Notes\n" });
  await deliver(early);
  expect(pull.comments.at(-1).body).toContain("was pushed after this command");
  const waiting = typed("/bugteam review");
  await deliver(commented(pull.comment("author", "/bugteam stop", { at: new Date(Date.now() + 5000) })));
  expect(pull.comments.at(-1).body).toContain("called off");
  await deliver(waiting);
  pull.draft = true;
  expect((await trigger("opened")).message).toContain("draft");
  expect([model.calls, pull.reviews]).toEqual([[], []]);
});

test("other pull requests are worked on, a missing one is named, and an audited head says so", async () => {
  const { repo, pull, say } = await colleague();
  repo.commit("notes", { "NOTES.md": "Notes\n" });
  const other = repo.openPull({ head: "notes" });
  expect(await say("/bugteam review --checks-only 9 #2")).toMatch(/#9: Cannot read[\s\S]*#2: /);
  expect(await say("/bugteam review --checks-only")).toContain("already audited");
  expect([pull.reviews.length, other.reviews.length]).toEqual([1, 1]);
});

test.each([
  [{ mode: "off" }, "is off"],
  [{ ignoreAuthors: ["Renovate"] }, "ignoreAuthors"],
  [{ authors: ["author"] }, "triggers.authors"],
  [{ ignoreLabels: ["wip"] }, "ignoreLabels"],
  [{ labels: ["audit"] }, "triggers.labels"],
  [{ baseBranches: ["main"] }, "baseBranches"],
  [{ authors: ["@renovate"], labels: ["wip"], baseBranches: ["release/*"] }, "wanted"],
])("the triggers %j give: %s", (triggers, reason) => {
  const pull = { state: "OPEN", isDraft: false, author: "renovate[bot]", labels: ["WIP"], baseRefName: "release/1" };
  const parsed = configSchema.parse({ triggers }).triggers;
  expect(putOff(parsed, pull as never) ?? filteredOut(parsed, pull as never) ?? "wanted").toContain(reason);
});

test("`bugteam undo` reverts once, and leaves a squashed commit alone", async () => {
  const project = shop();
  const start = project.head();
  await bugteam(project, ["run"], (await team()).env());
  const [fixed, message] = [project.head(), project.git("log", "-1", "--format=%B")];

  expect((await bugteam(project, ["undo"])).status).toBe(0);
  expect([project.git("diff", start), project.git("rev-parse", "HEAD^")]).toEqual(["", fixed]);
  expect((await bugteam(project, ["undo"])).stderr).toContain("already undone");

  project.git("reset", "--hard", fixed);
  project.git("reset", "--soft", "main");
  const squashed = project.commit({}, `Add the feature\n\n${message}`);
  const refused = await bugteam(project, ["undo"]);
  expect([refused.status, project.head()]).toEqual([2, squashed]);
  expect(refused.stderr).toContain("squashed");
});
