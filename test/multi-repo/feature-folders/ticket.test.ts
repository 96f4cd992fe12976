import { expect, test } from "vitest";
import { edit, fixWith, review, team, write } from "../../support/shop.ts";
import { COST, libraryAndService, testOf, USES_TAX, WITH_TAX } from "../sets/packages.ts";
import { site } from "./setup.ts";

const BODY =
  "Prices must show tax.\n\n- [ ] lib: add `tax(n)`, a tenth\n  of n\n- [x] The service offers gross(n)\n<!-- - [ ] from the template -->\n";

async function ticket(body = BODY, scripts?: object) {
  const gate = { ".github/bugteam.yml": 'gate: { commands: ["node --test"] }\n' };
  const scene = await libraryAndService({}, { base: gate });
  scene.repos.service.createIssue({ title: "Show tax: everywhere!", body });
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
