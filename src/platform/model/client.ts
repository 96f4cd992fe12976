import { setTimeout as sleep } from "node:timers/promises";
import type { LanguageModel } from "ai";
import { CacheWarmer } from "./cache-warmer.ts";
import { type CallFailure, callFailure } from "./call-failure.ts";
import { classify } from "./classify.ts";
import type { ModelRequest } from "./conversation.ts";
import { minimumCachedTokens } from "./limits.ts";
import type { ModelName } from "./model-name.ts";
import { loadModel } from "./providers.ts";
import type { ModelSettings } from "./settings.ts";
import { type Price, type Spending, USEFUL_OUTPUT_TOKENS } from "./spending.ts";
import { promptText, type Reply, streamReply } from "./stream.ts";
import { mostTokens } from "./tokens.ts";
import type { Slots } from "./waiting.ts";

export interface ClientOptions {
  settings: ModelSettings;
  price: Price | undefined;
  spending: Spending;
  slots: Slots;
  timeoutSeconds: number;
}

interface ModelCall {
  request: ModelRequest;
  outputTokens: number;
  signal: AbortSignal;
  onFirstToken(): void;
}

const MAX_WAITS = 4;
const MAX_WAIT_MS = 120_000;
const MAX_TIMER_MS = 2 ** 31 - 1;

/** All calls to one model: each waits for the cache, a slot and the budget, in that order, and sits out throttling. */
export class ModelClient {
  /** Once set, every call fails with it and sends nothing. */
  setupFailure: CallFailure | undefined;
  private readonly warmer = new CacheWarmer();
  private loaded: Promise<LanguageModel> | undefined;

  constructor(
    readonly model: ModelName,
    private readonly options: ClientOptions,
  ) {}

  call(request: ModelRequest, outputTokens: number, signal: AbortSignal): Promise<Reply | CallFailure> {
    const send = (onFirstToken: () => void) =>
      this.options.slots.use(signal, () => this.persist({ request, outputTokens, signal, onFirstToken }));
    const { prefix, forcedTool, messages } = request;
    if (prefix.tokens < minimumCachedTokens(this.model)) return send(() => {});
    // A forced tool has a cache entry of its own, which only tasks of one step reach together.
    if (forcedTool && messages.length > 1) return send(() => {});
    return this.warmer.send(`${prefix.digest} ${forcedTool ?? ""}`, signal, send);
  }

  private async persist(call: ModelCall): Promise<Reply | CallFailure> {
    let { outputTokens } = call;
    for (let waits = 0; ; ) {
      const result = await this.send({ ...call, outputTokens });
      if (result.ok) return result;
      if (result.kind === "setup") this.setupFailure ??= result;
      if (result.kind === "output_limit" && outputTokens >= 2 * USEFUL_OUTPUT_TOKENS) {
        outputTokens = Math.floor(outputTokens / 2);
        continue;
      }
      if (result.kind !== "throttled" || waits === MAX_WAITS) return result;
      // The jitter keeps parallel calls from coming back together.
      const waitMs = result.waitMs ?? 500 * 2 ** waits * (1 + Math.random());
      if (waitMs > MAX_WAIT_MS) {
        return {
          ...result,
          reason: `${result.reason} Try again in ${Math.ceil(waitMs / 60_000)} minutes.`,
          final: true,
        };
      }
      waits++;
      await sleep(waitMs, undefined, { signal: call.signal });
    }
  }

  private async send({ request, outputTokens, signal, onFirstToken }: ModelCall): Promise<Reply | CallFailure> {
    const { settings, price, spending, timeoutSeconds } = this.options;
    this.loaded ??= loadModel(this.model, settings);
    const model = await this.loaded;
    signal.throwIfAborted();
    if (this.setupFailure) return this.setupFailure;

    const inputTokens = mostTokens(promptText(request));
    const reservation = await spending.reserve({ role: request.role, price, inputTokens, outputTokens }, signal);
    if (!reservation) return this.overBudget();

    const deadline = new AbortController();
    const timer = setTimeout(() => deadline.abort(), Math.min(timeoutSeconds * 1000, MAX_TIMER_MS));
    const streamed = await streamReply(request, {
      model,
      provider: this.model.provider,
      outputTokens: reservation.outputTokens,
      signal: AbortSignal.any([signal, deadline.signal]),
      onFirstToken,
    });
    const timedOut = deadline.signal.aborted;
    clearTimeout(timer);
    // A response that was left half read would hold its connection open.
    if (!streamed.ok) deadline.abort();
    reservation.settle(streamed.used);

    signal.throwIfAborted();
    if (streamed.ok) return streamed;
    if (timedOut) return callFailure("timed_out", `${this.model.name} did not finish within ${timeoutSeconds} s.`);
    return classify(streamed.error, this.model, settings);
  }

  private overBudget(): CallFailure {
    const limit = this.options.spending.describeLimit(this.options.price !== undefined);
    return callFailure("budget", `The next call to ${this.model.name} does not fit within the ${limit}.`);
  }
}
