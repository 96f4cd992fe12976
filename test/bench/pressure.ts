import { largeChange } from "../support/large-change.ts";
import type { ModelOptions, Provider } from "../support/model/index.ts";
import { reportOf } from "../support/process.ts";
import { review, team } from "../support/shop.ts";
import { type Figure, timed } from "./figure.ts";

const readsOnce = ({ step }) => (step === 0 ? { calls: [["read_file", { path: "src/auth/login.js" }]] } : review());

async function audited(name: string, provider: Provider, options: ModelOptions, config = ""): Promise<Figure> {
  const model = await team({ review: readsOnce }, options);
  const { seconds, result } = await timed(() => reportOf(largeChange(5000, config), ["audit"], model.env(provider)));
  const { verdict, coverage, usage } = result.report;
  const refused = model.calls.filter(({ rejected }) => rejected).length;
  const answered = `${model.calls.length - refused} answers and ${refused} refusals`;
  const value = `${coverage.failedReviewers.length} reviewers failed; ${answered}; ${usage.inputTokens} tokens in ${Math.round(seconds)} s`;
  return { name, value, baseline: "", target: "complete", met: verdict === "ready" };
}

export function pressureBench(): Promise<Figure[]> {
  return Promise.all([
    audited("At 500,000 tokens a minute", "openai", { rate: { tokens: 500_000, periodMs: 60_000 }, callMs: 2000 }),
    audited(
      "One call at a time",
      "compatible",
      { parallel: 1, callMs: 2000, firstTokenMs: 1000 },
      "modelTimeoutSeconds: 5\n",
    ),
  ]);
}
