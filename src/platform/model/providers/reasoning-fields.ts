import { z } from "zod";

const text = z.string().nullish().catch(undefined);
const blocks = z.array(z.record(z.string(), z.json())).nullish().catch(undefined);
const delta = z.object({
  reasoning: text,
  reasoning_content: text,
  reasoning_details: blocks,
  thinking_blocks: blocks,
});
const chunkSchema = z.object({ choices: z.array(z.object({ delta })) });

type Block = NonNullable<z.infer<typeof blocks>>[number];

/** The field that holds a streamed block's text, by the block's type. Encrypted blocks arrive whole. */
const TEXT_FIELDS: Record<string, string> = {
  "reasoning.text": "text",
  "reasoning.summary": "summary",
  thinking: "thinking",
};

/** Gathers a streamed answer's reasoning under the names that the server used, so that it can go back as it came. */
export class ReasoningCollector {
  readonly fields: Record<string, string | Block[]> = {};

  add(chunk: unknown): void {
    const fragments = chunkSchema.safeParse(chunk).data?.choices[0]?.delta ?? {};
    for (const [name, fragment] of Object.entries<string | Block[] | null | undefined>(fragments)) {
      const known = this.fields[name];
      if (typeof fragment === "string" && fragment) this.fields[name] = `${known ?? ""}${fragment}`;
      else if (Array.isArray(fragment) && fragment.length > 0)
        this.fields[name] = fragment.reduce(joined, Array.isArray(known) ? known : []);
    }
  }
}

/** A signature covers a whole block, so its fragments are joined. Their `index` is not to be relied on. */
function joined(all: Block[], fragment: Block): Block[] {
  const [last, field] = [all.at(-1), TEXT_FIELDS[String(fragment.type)]];
  if (!last || !field || last.type !== fragment.type || (last.signature && fragment[field])) return [...all, fragment];
  const given = Object.fromEntries(Object.entries(fragment).filter(([, value]) => value !== null && value !== ""));
  return [...all.slice(0, -1), { ...last, ...given, [field]: `${last[field] ?? ""}${fragment[field] ?? ""}` }];
}
