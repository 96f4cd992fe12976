import { expect, test } from "vitest";
import { threeClones } from "../multi-repo/feature-folders/setup.ts";
import { bugteam, reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { MENDED, shop, team } from "../support/shop.ts";

const MARKER = `${"<".repeat(7)} HEAD\n`;

test("an audit against a stale main leaves out other people's commits, and says so", async () => {
  const project = Project.with({ a: "a\n" }, { theirs: MARKER });
  project.git("remote", "add", "origin", project.temp);
  project.git("update-ref", "refs/remotes/origin/main", "HEAD");
  project.commit({ mine: MARKER });
  const { report } = await reportOf(project, ["audit", "--base", "main"]);
  expect(report.findings.map(({ file }) => file)).toEqual(["mine"]);
  expect(report.coverage.notes.join()).toContain("Compared with origin/main");
});

test("a path is audited though the whole branch is too large, and a file moved there is not new", async () => {
  const change = { "data.txt": "1\n".repeat(1_000_001), "src/[a]": MARKER, old: null, "src/moved": `${MARKER}old\n` };
  const project = Project.with({ old: `${MARKER}old\n` }, change);
  const { report } = await reportOf(project, ["audit", "src"]);
  expect(report.findings.map(({ file }) => file)).toEqual(["src/[a]"]);
  expect(report.coverage.notes.join()).toContain("too large to read");
});

test("an untracked file does not stop a run, and is left alone", async () => {
  const project = shop();
  project.write({ "notes.txt": MARKER });
  const { report } = await reportOf(project, ["run"], (await team()).env());
  expect(report.exit).toBe("converged");
  expect(report.coverage.notes.join()).toContain("not reviewed: notes.txt");
  expect(project.read("src/discount.js")).toContain(MENDED);
  expect([project.read("notes.txt"), project.git("status", "--porcelain")]).toEqual([MARKER, "?? notes.txt"]);
});

test("an untracked file at a path that a fix creates is kept, and so is the fix", async () => {
  const project = shop();
  project.write({ "test/discount.test.js": "// mine\n" });
  const { report, status } = await reportOf(project, ["run"], (await team()).env());
  expect([status, report.verdict]).toEqual([2, "incomplete"]);
  expect(report.reason).toMatch(/test\/discount\.test\.js.*move/);
  expect(project.read("test/discount.test.js")).toBe("// mine\n");
  expect(project.git("show", `${report.reason.match(/bugteam-run-\w+/)[0]}:src/discount.js`)).toContain(MENDED);
});

test("a feature from no issue uses a person's plan, and its run takes no untracked file for a change", async () => {
  const { root, ws, cli } = threeClones();
  await ws("new tax a");
  root.write({ "features/tax/PLAN.md": "# Tax\n\n- Add tax(n)\n", "features/tax/a/notes.txt": "mine\n" });
  expect((await cli(["audit"], "features/tax")).stdout).toContain("The plan PLAN.md was not checked");
  expect((await cli(["run", "--checks-only"], "features/tax")).stderr).toContain("tax has no changes");
});

test.each(["contracts --consumer .", "doctor --no-gate", "undo"])(
  "%s says that it took another base",
  async (command) => {
    const project = Project.with({ a: "a\n" }, { theirs: "b\n" });
    project.git("remote", "add", "origin", project.temp);
    project.git("update-ref", "refs/remotes/origin/main", "HEAD");
    project.commit({ mine: "c\n" });
    const { stdout, stderr } = await bugteam(project, [...command.split(" "), "--base", "main"]);
    expect(stdout + stderr).toContain("Compared with origin/main");
  },
);
