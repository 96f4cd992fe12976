import type { Provider } from "../model-name.ts";
import type { DialectLoader } from "./dialect.ts";

/** Each provider's code is loaded only when a model of it is called. */
export const DIALECTS: Record<Exclude<Provider, "command">, () => Promise<{ dialect: DialectLoader }>> = {
  anthropic: () => import("./anthropic.ts"),
  openai: () => import("./openai.ts"),
  azure: () => import("./openai.ts"),
  google: () => import("./google.ts"),
  bedrock: () => import("./bedrock.ts"),
  vertex: () => import("./vertex.ts"),
  compatible: () => import("./compatible.ts"),
};
