import type { Comparer } from "./contract.ts";
import { compareOtherLanguages } from "./other-languages.ts";

const whenChanged =
  (pattern: RegExp, load: () => Promise<Comparer>): Comparer =>
  async (provider) =>
    provider.changed.some((path) => pattern.test(path)) ? (await load())(provider) : undefined;

export const CODE_COMPARERS: Comparer[] = [
  whenChanged(
    /\.([cm]?[jt]s|[jt]sx)$|(^|\/)package\.json$/,
    async () => (await import("./javascript/compare.ts")).compareJavaScript,
  ),
  whenChanged(/\.pyi?$/, async () => (await import("./python/compare.ts")).comparePython),
  whenChanged(/\.go$|(^|\/)go\.mod$/, async () => (await import("./go/compare.ts")).compareGo),
  compareOtherLanguages,
];
