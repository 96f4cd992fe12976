import { z } from "zod";
import { fetchIn } from "../network/fetch.ts";
import type { Route } from "./routing.ts";

const size = z.number().positive().optional().catch(undefined);
const entry = z.object({
  id: z.string().optional(),
  name: z.string().optional(),
  context_length: size,
  max_model_len: size,
  loaded_context_length: size,
});
const answer = z.object({
  models: z.array(entry).optional().catch(undefined),
  data: z.array(entry).optional().catch(undefined),
  default_generation_settings: z.object({ n_ctx: size }).optional(),
});

/** The window that a server says it runs the model with. It asks where Ollama, llama.cpp, LM Studio and vLLM tell. */
export async function statedWindow({
  model,
  endpoint: { baseUrl, key, headers, env },
}: Route): Promise<number | undefined> {
  const root = baseUrl.replace(/\/v1$/, "");
  const request = {
    headers: { ...(key && { authorization: `Bearer ${key}` }), ...headers },
    redirect: "manual" as const,
  };
  for (const url of [`${root}/api/ps`, `${root}/props`, `${root}/api/v0/models`, `${baseUrl}/models`]) {
    const body = await fetchIn(env)(url, { ...request, signal: AbortSignal.timeout(5000) })
      .then((response) => response.json())
      .catch(() => undefined);
    const { models = [], data = [], default_generation_settings } = answer.safeParse(body).data ?? {};
    const own = [...models, ...data].find(({ id, name }) =>
      [model.id, `${model.id}:latest`].includes(name ?? id ?? ""),
    );
    const window =
      default_generation_settings?.n_ctx ?? own?.loaded_context_length ?? own?.max_model_len ?? own?.context_length;
    if (window) return window;
  }
  return undefined;
}
