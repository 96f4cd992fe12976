import { BugteamError } from "../../util/errors.ts";
import type { Role, Tier } from "./agent.ts";
import { type ModelName, parseModelName } from "./model-name.ts";

export type ModelChoices = Partial<Record<Role | Tier, string>>;

/** The choices come from a repository, so they may not leave the provider that the operator named. */
export function routeModels(fallback: ModelName, choices: ModelChoices): (role: Role, tier?: Tier) => ModelName {
  const chosen = new Map<string, ModelName>();
  for (const [slot, name] of Object.entries(choices)) {
    if (name === undefined) continue;
    const model = parseModelName(name, `models.${slot}`);
    if (model.provider !== fallback.provider) {
      throw new BugteamError(
        `models.${slot} names ${name}, but BUGTEAM_MODEL is ${fallback.name}, and a repository cannot change the provider.`,
        `Name a model that begins with ${fallback.provider}/, or change BUGTEAM_MODEL.`,
      );
    }
    chosen.set(slot, model);
  }
  return (role, tier) =>
    (tier === "cheap" || tier === "strong" ? chosen.get(tier) : undefined) ?? chosen.get(role) ?? fallback;
}
