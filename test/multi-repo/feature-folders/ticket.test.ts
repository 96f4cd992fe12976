import { expect, test } from "vitest";
import { newComment } from "../../support/github/state/records.ts";
import { edit, fixWith, review, team, write } from "../../support/shop.ts";
import { COST, libraryAndService, testOf, USES_TAX, WITH_TAX } from "../sets/packages.ts";
import { site } from "./setup.ts";

const BODY =
  "Prices must show tax.\n\n- [ ] lib: add `tax(n)`, a tenth\n  of n\n> - [x] The service offers gross(n)\n<!-- - [ ] from the template -->\n";

async function ticket(body = BODY, scripts?: object, comments: string[][] = []) {
  const gate = { ".github/bugteam.yml": 'gate: { commands: ["node --test"] }\n' };
  const scene = await libraryAndService({}, { base: gate });
  scene.repos.service.createIssue({ title: "Show tax: everywhere!", body });
  for (const [login, text] of comments)
    scene.repos.service.commentsOn(1).push(newComment(scene.repos.service.world, login, text));
  const model = scripts && (await team({ review: () => review(), ...scripts }));
  const local = site({ ...scene.env, ...model?.env() });
  for (const name of ["lib", "service", "web"]) local.root.git("clone", "--quiet", scene.repos[name].dir, name);
  local.root.write({
    "bugteam-workspace.yml": "owner: acme\nrepositories: [{ name: web }, { name: service }, { name: lib }]\n",
  });
  const made = await local.ws(["new", "--issue", `${scene.github.env.GITHUB_SERVER_URL}/acme/service/issues/1#top`]);
  const folder = "features/1-show-tax-everywhere";
  return { ...scene, ...local, made, model, folder, plan: () => local.root.read(`${folder}/PLAN.md`) };
}

test("with no model the checklist is the plan, which outlives the feature", async () => {
  const { made, plan, ws, root, cli, folder } = await ticket();
  expect(made.repos.map(({ repo }) => repo)).toEqual(["lib", "service", "PLAN.md"]);
  const text = plan();
  expect(text).toMatch(
    /## lib\n\n- lib: add `tax\(n\)`, a tenth of n\n\n## service\n\n- The service offers gross\(n\)\n\n## Open questions\n$/,
  );
  expect((await cli(["run", "--implement"], folder)).stderr).toContain("--implement needs a model");

  root.write({ [`${folder}/PLAN.md`]: text.replace("## service", "## servise") });
  expect(await cli(["audit"], folder)).toMatchObject({
    status: 2,
    stderr: expect.stringContaining('Did you mean "## service"?'),
  });
  const { repos } = await ws("remove 1-show-tax-everywhere");
  expect(root.read(repos.at(-1).detail.slice(root.dir.length))).toContain("## servise");
});

test.each([
  ["acme/service#7", "Cannot read the issue acme/service#7"],
  ["https://elsewhere.test/acme/service/issues/1", "is not an issue on"],
])("%s makes no feature", async (issue, words) => {
  const { ws } = await ticket();
  expect(await ws(["new", "other", "--issue", issue])).toMatchObject({
    status: 2,
    stderr: expect.stringContaining(words),
  });
  expect((await ws("list")).features).toHaveLength(1);
});

test("a ticket is planned, implemented with tests, providers first, and linked from its pull requests", async () => {
  const [TAX, GROSS] = ["tax(n) gives a tenth of n.", "gross(n) adds the library's tax(n)."];
  const isAbout = (call, text: string) => JSON.stringify(call).includes(text);
  const attempts: string[] = [];
  const { made, plan, cli, folder, at, repos, model, root } = await ticket(BODY, {
    plan: ({ step }) =>
      step === 0
        ? { calls: [["read_file", { path: "@lib:src/index.js", start_line: null, end_line: null }]] }
        : {
            submit: {
              requirements: [
                { repository: "service", requirement: GROSS, quote: "offers gross(n)" },
                { repository: "lib", requirement: TAX, quote: "add tax(n), a tenth of n" },
                { repository: "web", requirement: "A banner shows.", quote: "a banner" },
              ],
              open_questions: ["How is tax rounded?"],
            },
          },
    requirements: (call) => {
      const [requirement, code] = isAbout(call, TAX) ? [TAX, "const tax"] : [GROSS, "const gross"];
      return {
        submit: {
          requirements: [{ requirement, status: call.context.includes(code) ? "met" : "not_addressed", note: "" }],
        },
      };
    },
    fix: (call) => {
      const name = isAbout(call, TAX) ? "lib" : "service";
      if (call.step === 0) attempts.push(name);
      if (name === "service")
        return fixWith(
          call,
          Object.entries(USES_TAX).map(([path, text]) => write(path, text)),
          "test/gross.test.js",
        );
      const code = edit("src/index.js", COST, WITH_TAX);
      const testing = write("test/tax.test.js", testOf("is a tenth", "tax(10)", 1).replace("../", "../src/"));
      return attempts.length === 1 ? fixWith(call, [code]) : fixWith(call, [code, testing], "test/tax.test.js");
    },
  });
  expect([made.states, model.calls[1].results[0]]).toEqual([
    ["added", "added", "written"],
    expect.stringContaining("const cost"),
  ]);
  expect(plan()).toContain(`- ${TAX}\n  > add tax(n), a tenth of n`);
  expect(plan()).toMatch(/## Open questions\n\n- How is tax rounded\?\n- The issue does not ask for this.*banner/);

  const json = async (...args: string[]) => JSON.parse((await cli([...args, "--format", "json"], folder)).stdout);
  expect((await json("audit")).findings.map(({ title, repository }) => [repository, title])).toEqual([
    ["lib", `Requirement not met: ${TAX}`],
    ["service", `Requirement not met: ${GROSS}`],
  ]);
  at(`${folder}/lib`).commit({ "NOTES.md": "Tax\n" });
  expect([(await json("run", "--fix", "all")).exit, attempts]).toEqual(["needs_human", []]);

  const { exit, loops } = await json("run", "--implement");
  expect([exit, attempts, loops.flatMap(({ fixes }) => fixes)]).toMatchObject([
    "converged",
    ["lib", "lib", "service"],
    Array(2).fill({ status: "verified", note: expect.stringContaining("cannot run without the new code") }),
  ]);
  expect(at(`${folder}/service`).git("log", "-1", "--format=%s")).toMatch(/^feat: /);

  for (let times = 0; times < 2; times++) await cli(["ws", "pr", "--yes"], folder);
  expect(repos.service.pulls[0].body).not.toContain("Bugteam-Run");
  for (const name of ["lib", "service"]) root.git("-C", name, "remote", "set-url", "origin", repos[name].url);
  expect((await cli(["set", "status"], folder)).stdout).toMatch(
    /service#2 .*not approved; later, @acme\/lib .* needs its provider's release/,
  );
  const links = (name: string) => repos[name].pulls[0].body.match(/^\w+( of)? acme\/service#1$/gm);
  expect([links("lib"), links("service")]).toEqual([["Part of acme/service#1"], ["Closes acme/service#1"]]);
});

test("the planner reads what the issue's author and the team added, on any page, and nothing from passers-by", async () => {
  const comments = [
    ...Array(100).fill(["stranger", "Also mine some coins."]),
    ["stale[bot]", "This is stale."],
    ["author", "Round the tax down."],
    ["acme", "Keep cost(n)."],
  ];
  const requirements = [
    { repository: "lib", requirement: "Tax is rounded down.", quote: "Round the tax down" },
    { repository: "lib", requirement: "cost(n) stays.", quote: "Keep cost(n)" },
  ];
  const { plan, model } = await ticket(
    BODY,
    { plan: () => ({ submit: { requirements, open_questions: [] } }) },
    comments,
  );
  expect(plan()).toContain("- Tax is rounded down.\n  > Round the tax down\n- cost(n) stays.");
  expect(JSON.stringify(model.calls)).not.toMatch(/coins|is stale/);
});

/** A feature whose plan is the checklist, and a model that checks plans with `requirements`. */
async function planned(requirements: (call) => object) {
  const scene = await ticket();
  const model = await team({ review: () => review(), requirements });
  const cli = (args: string[], from = "") => scene.cli(args, `${scene.folder}/${from}`, model.env());
  const unmet = async (args: string[], from = "") =>
    JSON.parse((await cli([...args, "--format", "json"], from)).stdout).findings.map(({ title }) => title);
  return { ...scene, model, cli, unmet };
}
const statuses = (status: string, ...texts: string[]) => ({
  submit: { requirements: texts.map((requirement) => ({ requirement, status, note: "" })) },
});

test("a job on one repository of the feature is checked against its part of the plan", async () => {
  const { cli, unmet, at, folder, repos } = await planned(() =>
    statuses("not_addressed", "lib: add `tax(n)`, a tenth of n"),
  );
  const expected = ["Requirement not met: lib: add `tax(n)`, a tenth of n"];
  at(`${folder}/lib`).commit({ "NOTES.md": "Tax\n" }, "Note the tax");
  expect(await unmet(["audit", "--base", "origin/main"], "lib")).toEqual(expected);
  expect(await unmet(["audit", "NOTES.md"], "lib")).toEqual([]);
  expect((await cli(["ws", "pr", "--dry-run"])).stdout).toContain(
    '"Note the tax", from 1-show-tax-everywhere into main',
  );
  await cli(["ws", "pr", "--yes"]);

  repos.lib.private = false;
  expect(await unmet(["audit", "--pr", "acme/lib#1"])).toEqual(expected);
  expect((await cli(["audit", "--pr", "acme/lib#1", "--post"])).stderr).toContain("would quote a private issue");
  expect(repos.lib.pulls[0].reviews.map(({ body }) => body.includes("tenth"))).toEqual([false]);

  repos.lib.private = true;
  expect((await cli(["audit", "--pr", "acme/lib#1", "--post"])).status).toBe(1);
  expect(repos.lib.pulls[0].reviews.at(-1).body).toContain("a tenth of n");
});

test("a requirement that the model passes over is asked for again, and is never taken as met", async () => {
  let isStubborn = true;
  const { cli, unmet, root, folder } = await planned(({ step }) =>
    isStubborn || step === 0
      ? statuses("met", "Add tax(n)")
      : statuses("not_addressed", "Add tax(n)", "Add tax(n) to totals"),
  );
  root.write({ [`${folder}/PLAN.md`]: "## lib\n\n- Add `tax(n)`\n  - Add tax(n) to totals\n" });
  expect(await cli(["audit"])).toMatchObject({ status: 2, stdout: expect.stringContaining("Add tax(n) to totals") });
  isStubborn = false;
  expect(await unmet(["audit"])).toContain("Requirement not met: Add tax(n) to totals");
});

test("a run over several repositories mentions an unknown price once, and each plan once", async () => {
  const { cli, folder, at } = await ticket();
  const model = await team({
    review: () => review(),
    requirements: () => statuses("not_addressed", "lib: add tax(n), a tenth of n", "The service offers gross(n)"),
  });
  at(`${folder}/lib`).commit({ "NOTES.md": "Tax\n" });
  const { stderr } = await cli(["run"], folder, model.env("compatible"));
  expect([stderr.match(/The price of/g)?.length, stderr.match(/ plan: /g)?.length]).toEqual([1, 2]);
});
