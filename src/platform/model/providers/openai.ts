import { createOpenAI } from "@ai-sdk/openai";
import { bearer, type DialectLoader } from "./dialect.ts";

const CANNOT_REASON = /gpt-[34]|chatgpt|-chat\b/;
/** These share a cached prefix only up to a marker. The end of the prompt has one without being asked. */
const TAKES_MARKERS = /gpt-(?:5[.-]?[6-9]\b|5\.\d\d|[6-9])/;
const MARKER = { openai: { promptCacheBreakpoint: { mode: "explicit" } } };

/** The Responses API, at OpenAI or in Azure. There the id is a deployment's name, which need not tell its model. */
export const dialect: DialectLoader =
  ({ id, provider }, { baseUrl, keyVariable, keyCommand }) =>
  (call) => {
    const { key, effort, refused, prefix } = call;
    const isAzureKey = provider === "azure" && !keyCommand && keyVariable !== "AZURE_OPENAI_AD_TOKEN";
    const fetch = call.fetch(isAzureKey && key ? { "api-key": key } : bearer(key));
    const reasons = !CANNOT_REASON.test(id) && !refused.has("reasoning");
    const mayTakeMarkers = TAKES_MARKERS.test(id) || (provider === "azure" && !/gpt-|^o\d/.test(id));
    return {
      model: createOpenAI({ baseURL: baseUrl, apiKey: "", fetch }).responses(id),
      providerOptions: {
        // Nothing is stored at the service, so reasoning comes back encrypted, and is sent along with the next step.
        openai: {
          store: false,
          promptCacheKey: `bugteam-${prefix}`,
          forceReasoning: reasons,
          reasoningEffort: reasons ? effort : undefined,
        },
      },
      cacheMarkers: mayTakeMarkers ? { prefix: MARKER } : undefined,
      hasStrictTools: true,
      endsWithoutReason: true,
    };
  };
