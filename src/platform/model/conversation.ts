import type {
  AssistantModelMessage,
  ModelMessage,
  SystemModelMessage,
  TextPart,
  ToolModelMessage,
  UserModelMessage,
} from "ai";
import { digest } from "../../util/assets.ts";
import type { Tree } from "../git/tree.ts";
import type { AgentTask, Role } from "./agent.ts";
import type { ModelName } from "./model-name.ts";
import type { ProviderOptions, Wire } from "./providers/dialect.ts";
import { likelyTokens } from "./tokens.ts";
import type { ToolResult } from "./tool-calls.ts";
import { type Schema, wireSchema } from "./wire-schema.ts";

interface Turn {
  /** As the model said it, signed reasoning included. */
  said: AssistantModelMessage;
  answer: ToolModelMessage | UserModelMessage;
}

/** One task's prompt, in the order that caches match it: tools, rules, context, instructions, turns. It only ever grows. */
export class ModelConversation {
  readonly role: Role;
  readonly files: Tree | undefined;
  /** The last one ends the task. */
  readonly tools: { name: string; description: string; schema: Schema }[];
  /** The start of the prompt, which parallel tasks have in common. */
  readonly prefix: { digest: string; tokens: number };
  /** The server's count of the last prompt. The next one begins with it. */
  countedTokens = 0;
  /** The length of that prompt's `text`. */
  countedLength = 0;
  private readonly turns: Turn[] = [];

  constructor(
    private task: AgentTask<unknown>,
    model: ModelName,
  ) {
    this.role = task.role;
    this.files = task.files;
    this.tools = [...task.tools, { ...task.submit, input: task.submit.shape }].map(({ name, description, input }) => ({
      name,
      description,
      schema: wireSchema(input),
    }));
    const shared = [JSON.stringify(this.tools), task.rules, task.context];
    this.prefix = { digest: digest(model.name, ...shared), tokens: likelyTokens(shared.join("")) };
  }

  /** A `note` goes at the end of the last result: some servers take no message of the user's after one. */
  addResults(said: AssistantModelMessage, results: ToolResult[], note = ""): void {
    const content = results.map(({ call, text, isError }, index) => ({
      type: "tool-result" as const,
      toolCallId: call.id,
      toolName: call.name,
      output: {
        type: isError ? ("error-text" as const) : ("text" as const),
        value: wellFormed(note && index === results.length - 1 ? `${text}\n\n${note}` : text),
      },
    }));
    this.turns.push({ said, answer: { role: "tool", content } });
  }

  addText(said: AssistantModelMessage, text: string): void {
    this.turns.push({ said, answer: { role: "user", content: textParts(text) } });
  }

  /** Adds a few tokens that say nothing to the last message. */
  lengthen(): void {
    const filler = "\n\n. . . . . . . .";
    const last = this.turns.at(-1)?.answer.content.at(-1);
    if (typeof last !== "object") this.task = { ...this.task, instructions: this.task.instructions + filler };
    else if (last.type === "text") last.text += filler;
    else if (last.type === "tool-result" && "value" in last.output) last.output.value += filler;
  }

  messages(markers?: Wire["cacheMarkers"]): { system: SystemModelMessage | undefined; messages: ModelMessage[] } {
    const { rules, context, instructions } = this.task;
    const opening = [...marked(textParts(context), markers?.prefix), ...textParts(instructions)];
    // Two of the four markers follow the turns: one reads what the last step wrote, however many blocks came since,
    // and one writes.
    const turns = this.turns.flatMap(({ said, answer }, index): ModelMessage[] => {
      const marker = index >= this.turns.length - 2 ? markers?.turn : undefined;
      const reply: ModelMessage =
        answer.role === "tool"
          ? { ...answer, content: marked(answer.content, marker) }
          : {
              ...answer,
              content: typeof answer.content === "string" ? answer.content : marked(answer.content, marker),
            };
      return said.content.length > 0 ? [said, reply] : [reply];
    });
    const system = textParts(rules).map(({ text }) => ({
      role: "system" as const,
      content: text,
      providerOptions: markers?.prefix,
    }));
    return { system: system[0], messages: [{ role: "user", content: opening }, ...turns] };
  }

  /** Each message in plain words. Reasoning is left out, since servers differ on whether they count it. */
  transcript(): { role: ModelMessage["role"]; text: string }[] {
    const { system, messages } = this.messages();
    return [system ?? [], ...messages].flat().map(({ role, content }) => {
      const parts = typeof content === "string" ? [{ type: "text" as const, text: content }] : content;
      const texts = parts.map((part) => {
        if (part.type === "tool-call") return `${part.toolName} ${JSON.stringify(part.input)}`;
        if (part.type === "tool-result") return "value" in part.output ? String(part.output.value) : "";
        return part.type === "text" ? part.text : "";
      });
      return { role, text: texts.filter(Boolean).join("\n\n") };
    });
  }

  /** All that the model is sent, for estimates of its size. */
  text(): string {
    return [JSON.stringify(this.tools), ...this.transcript().map(({ text }) => text)].join("\n");
  }
}

function marked<Part extends object>(parts: Part[], marker: ProviderOptions | undefined): Part[] {
  return parts.map((part, index) =>
    marker && index === parts.length - 1 ? { ...part, providerOptions: marker } : part,
  );
}

/** Anthropic refuses a blank text block. */
function textParts(text: string): TextPart[] {
  return text.trim() ? [{ type: "text", text: wellFormed(text) }] : [];
}

/** Text that was clipped can end in half a surrogate pair, which the services refuse as invalid JSON. */
function wellFormed(text: string): string {
  return text.replace(/\p{Surrogate}/gu, "\uFFFD");
}
