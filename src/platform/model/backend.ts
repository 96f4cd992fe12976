import type { AssistantModelMessage, FinishReason } from "ai";
import type { ModelConversation } from "./conversation.ts";
import type { CallSettings } from "./providers/dialect.ts";
import type { Tokens } from "./tokens.ts";
import type { ToolCall } from "./tool-calls.ts";

export interface Reply {
  ok: true;
  stop: FinishReason;
  calls: ToolCall[];
  text: string;
  /** The turn to send back with the next step, signed reasoning included. */
  said: AssistantModelMessage;
  /** The server's own count of the prompt, if it gave one. */
  promptTokens: number | undefined;
}

export interface SendOptions extends Pick<CallSettings, "effort" | "outputTokens" | "refused"> {
  signal: AbortSignal;
  /** Any byte from the server. */
  onActivity(): void;
  onToken(): void;
}

export type Sent = (Reply | { ok: false; error: unknown }) & { used: Tokens };

/** One request and its response. Never throws, and always says what was used. */
export type Backend = (conversation: ModelConversation, options: SendOptions) => Promise<Sent>;
