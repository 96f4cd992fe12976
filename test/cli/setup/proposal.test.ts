import { expect, test } from "vitest";
import { parse } from "yaml";
import { findObjection } from "../../../src/cli/setup/proposal/proposal.ts";
import { findSandbox } from "../../../src/platform/shell/shell.ts";
import { Masker } from "../../../src/util/secrets/masker.ts";
import { filesOf, manifest } from "../../gate/ci/workflow.ts";
import { afterwards } from "../../support/afterwards.ts";
import { startModel } from "../../support/model/index.ts";
import { bugteam } from "../../support/process.ts";
import { Project } from "../../support/project.ts";

const CONFIG = ".github/bugteam.yml";
const CHECK = {
  "checks/sum.js": `require("node:assert").ok(process.env.MODE, "MODE is not set");
require("node:test")("adds", () => require("node:assert").equal(1 + 1, 2));\n`,
};
const RUN = "node --test checks/sum.js";
const hasSandbox = Boolean(await findSandbox({ PATH: process.env.PATH }));
const gate = (commands, more = {}) => ({ setup: null, build: [], commands, variables: [], ...more });

async function init(files, proposals, env = {}) {
  const project = Project.with(files);
  const model = await startModel(() => ({ submit: proposals.shift() }));
  afterwards(() => model.close());
  const run = await bugteam(project, ["init", "--format", "json"], { ...model.env(), ...env });
  expect(run.status, run.stderr).toBe(0);
  return { ...JSON.parse(run.stdout), calls: model.calls, written: parse(project.read(CONFIG)).gate };
}

test.each([
  [{ commands: ["true"] }, "runs none"],
  [{ commands: ["echo 'ok 1'"] }, "runs none"],
  [{ commands: ["cd web && node -e 0"] }, "runs none"],
  [{ commands: ["npm test || true"] }, "can pass when"],
  [{ commands: ["npm test"], setup: "sudo apt-get install jq" }, "needs root"],
  [{ commands: ["npm test"], build: ["cd web && npm run ship"] }, "publishes"],
  [{ commands: ["npm test"], variables: { PATH: "." } }, "cannot be set"],
  [{ commands: ["npm test"], variables: { A: "the-model-key-0123" } }, "secret"],
  [{ commands: ["A=$NPM_TOKEN npm test"] }, "secret"],
])("%j is refused", async (proposal, words) => {
  const files = filesOf({ "web/package.json": manifest({ ship: "npm publish" }) });
  expect(await findObjection(proposal, files, new Masker(["the-model-key-0123"]))).toContain(words);
});

test.runIf(hasSandbox)("shows the model why its gate failed, and writes the gate whose tests passed", async () => {
  const working = gate([RUN], { variables: [{ name: "MODE", value: "test" }] });
  const { written, trial, calls } = await init(CHECK, [gate(["true"]), gate([RUN]), working]);
  expect(written).toEqual({ commands: [RUN], variables: { MODE: "test" }, sandbox: "required" });
  expect(trial).toContain("1 test passed");
  expect(JSON.stringify(calls[2])).toMatch(/runs none of[\s\S]*MODE is not set/);
});

test.runIf(hasSandbox)("writes no gate in which no test ran", async () => {
  const files = { "quiet.js": "", "package.json": manifest({ test: "node missing.js" }) };
  const { written, trial, calls } = await init(files, Array(3).fill(gate(["node quiet.js"])));
  expect([written, calls.length]).toEqual([{ sandbox: "required" }, 3]);
  expect(trial).toContain("none was written");
  expect(JSON.stringify(calls[0])).toContain("Cannot find module");
});

test.runIf(hasSandbox)("asks no model if the detected gate works", async () => {
  const { written, trial, calls } = await init({ ...CHECK, "package.json": manifest({ test: `MODE=a ${RUN}` }) }, []);
  expect([written, trial, calls]).toEqual([{ sandbox: "required" }, "1 test passed with the detected gate.", []]);
});

test.each([
  ["no model is named", {}, { BUGTEAM_MODEL: "" }, null],
  ["there is a configuration", { [CONFIG]: "gate: { sandbox: required }" }, {}, null],
  ["the model's name is wrong", {}, { BUGTEAM_MODEL: "nobody/none" }, expect.stringContaining("BUGTEAM_MODEL")],
])("tries nothing if %s", async (_, files, env, outcome) => {
  const { written, trial, calls } = await init({ ...CHECK, ...files }, [], env);
  expect([written, trial, calls]).toEqual([{ sandbox: "required" }, outcome, []]);
});
