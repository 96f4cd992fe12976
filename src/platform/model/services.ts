import type { Provider } from "./model-name.ts";

/** Gives the first of these variables that is set. */
export type Read = (...variables: string[]) => string | undefined;

/** How a provider's own tools are usually set up. */
interface Service {
  keyVariables: string[];
  baseUrl(read: Read): string | undefined;
  /** How to give the address, where the service has no fixed one. */
  addressRemedy?: string;
  /** An address that goes with the usual key, for a second provider. */
  urlVariable?: string;
  /** It can do without a key: it takes none, or finds the machine's credentials. */
  isKeyOptional?: boolean;
}

export const awsRegion = (read: Read): string | undefined => read("AWS_REGION", "AWS_DEFAULT_REGION");
export const googleProject = (read: Read): string | undefined =>
  read("GOOGLE_VERTEX_PROJECT", "GOOGLE_CLOUD_PROJECT", "GCLOUD_PROJECT");
export const googleLocation = (read: Read): string =>
  read("GOOGLE_VERTEX_LOCATION", "GOOGLE_CLOUD_LOCATION") ?? "global";

export const SERVICES: Record<Provider, Service> = {
  anthropic: {
    keyVariables: ["ANTHROPIC_API_KEY"],
    urlVariable: "ANTHROPIC_BASE_URL",
    baseUrl: () => "https://api.anthropic.com/v1",
  },
  openai: {
    keyVariables: ["OPENAI_API_KEY"],
    urlVariable: "OPENAI_BASE_URL",
    baseUrl: () => "https://api.openai.com/v1",
  },
  google: {
    keyVariables: ["GEMINI_API_KEY", "GOOGLE_API_KEY", "GOOGLE_GENERATIVE_AI_API_KEY"],
    baseUrl: () => "https://generativelanguage.googleapis.com/v1beta",
  },
  azure: {
    keyVariables: ["AZURE_OPENAI_API_KEY", "AZURE_API_KEY", "AZURE_OPENAI_AD_TOKEN"],
    addressRemedy: "Set AZURE_OPENAI_ENDPOINT, such as https://NAME.openai.azure.com.",
    baseUrl(read) {
      const resource = read("AZURE_RESOURCE_NAME");
      const endpoint = read("AZURE_OPENAI_ENDPOINT") ?? (resource && `https://${resource}.openai.azure.com`);
      return endpoint?.replace(/(\/openai(\/v1)?)?\/*$/, "/openai/v1");
    },
  },
  bedrock: {
    keyVariables: ["AWS_BEARER_TOKEN_BEDROCK"],
    isKeyOptional: true,
    addressRemedy: "Set AWS_REGION, such as us-east-1.",
    baseUrl: (read) =>
      read("AWS_ENDPOINT_URL_BEDROCK_RUNTIME") ??
      (awsRegion(read) && `https://bedrock-runtime.${awsRegion(read)}.amazonaws.com`),
  },
  vertex: {
    keyVariables: ["GOOGLE_VERTEX_API_KEY"],
    isKeyOptional: true,
    baseUrl(read) {
      const location = googleLocation(read);
      if (["eu", "us"].includes(location)) return `https://aiplatform.${location}.rep.googleapis.com/v1`;
      return `https://${location === "global" ? "" : `${location}-`}aiplatform.googleapis.com/v1`;
    },
  },
  // A compatible server has no usual variable: OpenAI's key must not go to a third party.
  compatible: { keyVariables: [], isKeyOptional: true, baseUrl: () => undefined },
  command: { keyVariables: [], isKeyOptional: true, baseUrl: () => undefined },
};
