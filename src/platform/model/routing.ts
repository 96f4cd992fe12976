import { MODEL_SLOTS, type ModelSlot, type Role, type Tier } from "./agent.ts";
import type { Endpoint } from "./endpoint.ts";
import { type ModelName, parseModelName } from "./model-name.ts";
import type { ModelSettings } from "./settings.ts";

export type ModelChoices = Partial<Record<ModelSlot, string>>;

export interface Route {
  model: ModelName;
  endpoint: Endpoint;
  /** The variable or configuration key that names it. */
  source: string;
}

export interface Routes {
  main: Route;
  bySlot: Partial<Record<ModelSlot, Route>>;
}

/** `choices` come from a repository. They win over the operator's, among the providers that the operator has set up. */
export function routeModels(settings: ModelSettings, choices: ModelChoices): Routes {
  const route = (model: ModelName, source: string): Route => ({
    model,
    source,
    endpoint: settings.endpointFor(model, source),
  });
  const bySlot: Routes["bySlot"] = {};
  for (const slot of MODEL_SLOTS) {
    const [written, operators] = [choices[slot], settings.choices[slot]];
    if (written) bySlot[slot] = route(parseModelName(written, `models.${slot}`), `models.${slot} in the configuration`);
    else if (operators) bySlot[slot] = route(operators, `BUGTEAM_${slot.toUpperCase()}_MODEL`);
  }
  const { name, provider, id } = settings;
  return { main: route({ name, provider, id }, "BUGTEAM_MODEL"), bySlot };
}

/** A validator of another family is chosen to be independent, so no tier overrules it. */
export function routeFor({ main, bySlot }: Routes, role: Role, tier: Tier = "standard"): Route {
  const [byRole, byTier] = [bySlot[role], tier === "standard" ? undefined : bySlot[tier]];
  const isOtherFamily = role === "validator" && byRole?.model.provider !== byTier?.model.provider;
  return (isOtherFamily ? byRole : undefined) ?? byTier ?? byRole ?? main;
}
