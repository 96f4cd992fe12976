import type { calcPrice } from "@pydantic/genai-prices";
import type { ModelName, Provider } from "./model-name.ts";
import type { Price } from "./spending.ts";
import type { Tokens } from "./tokens.ts";

/** US dollars per million tokens, by `provider/id`. */
export type PriceList = Record<string, { input: number; output: number; cachedInput?: number }>;

const PRICE_LISTS: Partial<Record<Provider, string>> = {
  anthropic: "anthropic",
  openai: "openai",
  google: "google",
  azure: "azure",
  bedrock: "aws",
  vertex: "google",
};
const CACHE_WRITE_SURCHARGE = 1.25;

export type Catalogue = typeof calcPrice;

/** The published prices are a fifth of the code that an audit loads, so they are left out where no model has any. */
export async function catalogueFor(models: readonly ModelName[]): Promise<Catalogue> {
  return models.some(({ provider }) => PRICE_LISTS[provider])
    ? (await import("@pydantic/genai-prices")).calcPrice
    : () => null;
}

export function priceOf(model: ModelName, prices: PriceList, catalogue: Catalogue): Price | undefined {
  const given = prices[model.name];
  if (given) {
    return ({ input, cacheRead, cacheWrite, output }) =>
      ((input - cacheRead - cacheWrite) * given.input +
        cacheRead * (given.cachedInput ?? given.input) +
        cacheWrite * given.input * CACHE_WRITE_SURCHARGE +
        output * given.output) /
      1e6;
  }
  // The same id costs something else, or nothing, on someone else's server.
  const providerId = PRICE_LISTS[model.provider];
  if (!providerId) return undefined;
  const listed = (tokens: Tokens) =>
    catalogue(
      {
        input_tokens: tokens.input,
        cache_read_tokens: tokens.cacheRead,
        cache_write_tokens: tokens.cacheWrite,
        output_tokens: tokens.output,
      },
      model.id.replace(/@.*/, ""),
      { providerId },
    )?.total_price;
  if (!listed({ input: 1, cacheRead: 0, cacheWrite: 0, output: 1 })) return undefined;
  return (tokens) => listed(tokens) ?? 0;
}
