import type { AssistantContent, ModelMessage, SystemModelMessage, TextPart } from "ai";
import { digest } from "../../util/assets.ts";
import type { AgentTask, Role } from "./agent.ts";
import type { ModelName } from "./model-name.ts";
import { likelyTokens } from "./tokens.ts";
import type { ToolResult } from "./tool-calls.ts";
import { type Schema, wireSchema } from "./wire-schema.ts";

export type Said = Exclude<AssistantContent, string>;

export interface ModelRequest {
  role: Role;
  tools: { name: string; description: string; schema: Schema }[];
  system: SystemModelMessage | undefined;
  messages: ModelMessage[];
  forcedTool: string | undefined;
  /** The start of the prompt, which parallel tasks have in common. */
  prefix: { digest: string; tokens: number };
}

// Other providers ignore this: they cache without being asked.
const BREAKPOINT = { providerOptions: { anthropic: { cacheControl: { type: "ephemeral" } } } };

/** One try's prompt, in the order that caches match it: tools, rules, context, instructions, turns. */
export class ModelConversation {
  private readonly tools: ModelRequest["tools"];
  private readonly prefix: ModelRequest["prefix"];
  private readonly turns: { said: Said; answer: ModelMessage }[] = [];

  constructor(
    private readonly task: AgentTask<unknown>,
    model: ModelName,
  ) {
    this.tools = [...task.tools, { ...task.submit, input: task.submit.shape }].map(({ name, description, input }) => ({
      name,
      description,
      schema: wireSchema(input),
    }));
    const shared = [JSON.stringify(this.tools), task.rules, task.context];
    this.prefix = { digest: digest(model.name, ...shared), tokens: likelyTokens(shared.join("")) };
  }

  addResults(said: Said, results: ToolResult[]): void {
    const content = results.map(({ call, text, isError }) => ({
      type: "tool-result" as const,
      toolCallId: call.id,
      toolName: call.name,
      output: { type: isError ? ("error-text" as const) : ("text" as const), value: wellFormed(text) },
    }));
    this.turns.push({ said, answer: { role: "tool", content } });
  }

  addText(said: Said, text: string): void {
    this.turns.push({ said, answer: { role: "user", content: textParts(text) } });
  }

  request(forceSubmit: boolean): ModelRequest {
    const { role, rules, context, instructions, submit } = this.task;
    const opening = [...textParts(context).map((part) => ({ ...part, ...BREAKPOINT })), ...textParts(instructions)];
    // Two of the four breakpoints follow the turns: one reads what the last step wrote, however many blocks came
    // since, and one writes. Forcing a tool loses that part of the cache, and no later step would read it.
    const firstMarked = this.turns.length - (forceSubmit ? 0 : 2);
    const turns = this.turns.flatMap(({ said, answer }, index): ModelMessage[] => [
      ...(said.length > 0 ? [{ role: "assistant" as const, content: said }] : []),
      index >= firstMarked ? { ...answer, ...BREAKPOINT } : answer,
    ]);
    return {
      role,
      tools: this.tools,
      system: textParts(rules).map(({ text }) => ({ role: "system" as const, content: text, ...BREAKPOINT }))[0],
      messages: [{ role: "user", content: opening }, ...turns],
      forcedTool: forceSubmit ? submit.name : undefined,
      prefix: this.prefix,
    };
  }
}

/** Anthropic refuses a blank text block. */
function textParts(text: string): TextPart[] {
  return text.trim() ? [{ type: "text", text: wellFormed(text) }] : [];
}

/** Text that was clipped can end in half a surrogate pair, which the services refuse as invalid JSON. */
function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\uFFFD");
}
