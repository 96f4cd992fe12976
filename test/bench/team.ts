import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import type { Provider } from "../support/model/index.ts";
import { ROOT, reportOf } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { review, team } from "../support/shop.ts";
import { type Figure, medianOf, timed } from "./figure.ts";

const EIGHT = [
  "correctness",
  "testing",
  "maintainability",
  "security",
  "performance",
  "reliability",
  "api-contract",
  "adversarial",
];

/** A change of 1,000 lines in ten files, with exactly these built-in personas switched on. */
function projectFor(members: string[]): Project {
  const personas = readdirSync(`${ROOT}/prompts/personas`).map((file) => {
    const setting = members.includes(file.replace(".md", "")) ? "joins: { always: true }" : "enabled: false";
    return [`.github/bugteam/personas/${file}`, `---\n${setting}\n---\n`];
  });
  const source = (file: number) =>
    Array.from({ length: 100 }, (_, n) => `export const rate${n} = (cents) => cents * ${file + n};\n`).join("");
  const change = Array.from({ length: 10 }, (_, file) => [`src/rates${file}.js`, source(file)]);
  return Project.with(Object.fromEntries(personas), Object.fromEntries(change));
}

async function audited(members: string[], provider: Provider) {
  const project = projectFor(members);
  const model = await team({ review: () => review() }, { firstTokenMs: 400, callMs: 2000 });
  const audit = () =>
    reportOf(
      project,
      ["audit", "--depth", "full"],
      model.env(provider, provider === "compatible" ? "anthropic/claude-sonnet-5" : undefined),
    );
  const { seconds } = await timed(audit);
  assert.equal(model.calls.length, members.length);
  return { seconds, model, audit };
}

export async function teamBench(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const provider of ["anthropic", "openai", "google", "bedrock", "compatible"] as const) {
    const { model, audit } = await audited(EIGHT, provider);
    const billed = model.calls.reduce((sum, call) => sum + call.billedInput, 0);
    const uncached = model.calls.reduce((sum, { usage }) => sum + usage.input + usage.cacheRead + usage.cacheWrite, 0);
    await audit();
    figures.push(
      {
        name: `Billed input, eight personas (${provider})`,
        value: `${Math.round(billed)} tokens, ${(billed / uncached).toFixed(3)} of baseline`,
        baseline: `${uncached} uncached`,
        target: "≤ 0.333",
        met: billed <= uncached / 3,
      },
      {
        name: `Model calls for an unchanged commit (${provider})`,
        value: String(model.calls.length - 8),
        baseline: "8 the first time",
        target: "0",
        met: model.calls.length === 8,
      },
    );
  }
  const timeOf = (members: string[]) => medianOf(3, async () => (await audited(members, "anthropic")).seconds);
  const [one, eight] = [await timeOf(EIGHT.slice(0, 1)), await timeOf(EIGHT)];
  const value = `${eight.toFixed(2)} s, ${(eight / one).toFixed(2)} × baseline`;
  const baseline = `${one.toFixed(2)} s for one`;
  return [...figures, { name: "Time, eight personas", value, baseline, target: "≤ 1.5 ×", met: eight <= 1.5 * one }];
}
