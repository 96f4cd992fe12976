import { expect, test } from "vitest";
import { action, dispatch, hosted } from "../support/hosted.ts";
import { reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";
import {
  claim,
  declines,
  discountWith,
  edit,
  FAULTY,
  finds,
  fixWith,
  GATE,
  MENDED,
  review,
  roles,
  shop,
  team,
} from "../support/shop.ts";

const OTHER = { "src/other.js": "export const other = 1;\n" };
const shows = (call, path) => call.context.includes(`\n${path} (added`);

test("an unchanged commit costs no model call, unless the prompt, the model or --fresh says so", async () => {
  const [project, model] = [shop(), await team()];
  const callsOf = async (flags = [], env = {}) => {
    const { report } = await reportOf(project, ["audit", ...flags], { ...model.env(), ...env });
    expect(report.findings).toHaveLength(1);
    return report.usage.calls;
  };
  expect([await callsOf(), await callsOf(), await callsOf(["--fresh"])]).toEqual([2, 0, 2]);
  expect(await callsOf([], { BUGTEAM_MODEL: "anthropic/claude-haiku-4-5" })).toBe(2);
  project.write(OTHER);
  expect(await callsOf()).toBe(2);
});

async function pullAudits(scripts = {}) {
  const [scene, model] = await Promise.all([hosted(shop({ change: OTHER })), team(scripts)]);
  const audit = async (inputs = {}) => {
    model.calls.length = 0;
    return (
      await action({ env: { ...scene.env, ...model.env() }, event: dispatch(), inputs: { mode: "audit", ...inputs } })
    ).report;
  };
  return { ...scene, model, audit, first: await audit() };
}

test("a push is audited from the last audited commit, and open findings are rechecked", async () => {
  const { repo, pull, model, audit, first } = await pullAudits();
  repo.commit("feature", { "src/one.js": "export const one = 1;\n" });
  repo.commit("feature", { "src/two.js": "export const two = 2;\n" });

  expect((await audit()).findings).toMatchObject([{ id: "loop1-1", fingerprint: first.findings[0].fingerprint }]);
  const shown = ["one", "two", "other", "discount"].map((name) => shows(model.calls[0], `src/${name}.js`));
  expect(shown).toEqual([true, true, false, false]);
  expect(model.calls[1]).toMatchObject({ submit: "submit_verdicts", ids: ["loop1-1"] });
  expect(pull.threads).toHaveLength(1);

  repo.commit("feature", { "src/discount.js": discountWith(MENDED) });
  expect((await audit()).verdict).toBe("ready");
});

test("a finding keeps its identity when it is reworded, shifted and its file renamed", async () => {
  const { repo, pull, model, audit, first } = await pullAudits();
  const title = "No discount is given for exactly ten items";
  model.script = roles({ review: finds(claim({ title, file: "lib/bulk.js", line: 43 })) });
  repo.commit("feature", { "src/discount.js": null, "lib/bulk.js": "\n".repeat(40) + discountWith(FAULTY) });
  expect((await audit()).findings).toMatchObject([
    { file: "lib/bulk.js", line: 43, fingerprint: first.findings[0].fingerprint },
  ]);
  expect(pull.threads).toHaveLength(1);
});

test("an incomplete audit spares the next one nothing", async () => {
  const { repo, model, audit, first } = await pullAudits({ review: () => ({ refuse: true }) });
  model.script = roles();
  repo.commit("feature", { "src/one.js": "export const one = 1;\n" });
  expect([first.verdict, (await audit()).findings.length]).toEqual(["incomplete", 1]);
});

test("the organisation's defaults and personas apply, and the repository's win", async () => {
  const { github, env } = await hosted(shop({ config: `${GATE}depth: full\n` }));
  const organisation = Project.with({
    ".github/bugteam.yml": "depth: fast\nblockOn: P0\n",
    ".github/bugteam/personas/money.md": "Check all rounding.\n",
  });
  github.createRepo("acme/.github", { from: organisation.dir });
  const model = await team();
  const { report } = await action({ env: { ...env, ...model.env() }, event: dispatch(), inputs: { mode: "audit" } });
  expect([report.depth, report.blockOn]).toEqual(["full", "P0"]);
  expect(report.team).toContainEqual(expect.objectContaining({ name: "money", source: "organisation" }));
});

test("the fourth loop of a run widens to four cheap reviewers and a strong validator", async () => {
  const words = ["alpha", "bravo", "charlie", "delta"];
  const lineOf = (word) => `export const ${word} = "wrong";`;
  const faults = words.map((word) =>
    claim({ title: word, why_it_matters: "", evidence: [], file: `src/${word}.js`, line: 1, excerpt: lineOf(word) }),
  );
  const change = Object.fromEntries(words.map((word) => [`src/${word}.js`, `${lineOf(word)}\n`]));
  const config = `gate: { commands: [] }\nmodels: { cheap: anthropic/claude-haiku-4-5, strong: anthropic/claude-opus-4-6 }\n`;
  let loop = 0;
  let isAuditing = false;
  const model = await team({
    review(call) {
      if (!isAuditing) loop++;
      isAuditing = true;
      return review(...faults.filter(({ excerpt }) => call.context.includes(`+| ${excerpt}`)));
    },
    fix(call) {
      isAuditing = false;
      const file = /"file": "(.*)"/.exec(call.instructions)[1];
      // One fix in each loop.
      return file === faults[loop - 1].file ? fixWith(call, [edit(file, "wrong", "right")]) : declines(call);
    },
  });
  const { report } = await reportOf(shop({ config, change }), ["run", "--max-loops", "4"], model.env());
  expect([report.depth, report.loops.map(({ findings }) => findings.length)]).toEqual(["wide", [4, 3, 2, 1]]);
  expect(model.calls.slice(-5).map((call) => call.model)).toEqual([
    ...Array(4).fill("claude-haiku-4-5"),
    "claude-opus-4-6",
  ]);
  expect(shows(model.calls.at(-2), "src/discount.js")).toBe(true);
});
