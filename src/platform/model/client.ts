import { setTimeout as sleep } from "node:timers/promises";
import { cached } from "../../util/collections.ts";
import { count } from "../../util/phrases.ts";
import { fetchIn } from "../network/fetch.ts";
import type { Admission } from "./admission.ts";
import type { Effort } from "./agent.ts";
import type { Backend, Reply } from "./backend.ts";
import { CacheWarmer } from "./cache-warmer.ts";
import { type CallFailure, callFailure } from "./call-failure.ts";
import { classify } from "./classify.ts";
import type { ModelConversation } from "./conversation.ts";
import type { Endpoint } from "./endpoint.ts";
import { minimumCachedTokens, outputLimits } from "./limits.ts";
import { Login } from "./login.ts";
import type { ModelName } from "./model-name.ts";
import { Pacer } from "./pacer.ts";
import type { Feature } from "./providers/dialect.ts";
import { DIALECTS } from "./providers/index.ts";
import type { Route } from "./routing.ts";
import { SilenceWatch } from "./silence.ts";
import { type Price, type Spending, USEFUL_OUTPUT_TOKENS } from "./spending.ts";
import { httpBackend } from "./stream.ts";
import { likelyTokens, mostTokens } from "./tokens.ts";
import { wasCut } from "./truncation.ts";

export interface ClientOptions {
  price: Price | undefined;
  spending: Spending;
  admission: Admission;
  timeoutSeconds: number;
  concurrency: number;
  secrets: readonly string[];
  log(line: string): void;
}

export interface Tuning {
  effort: Effort;
  /** The user's limit, which is never raised. */
  maxOutputTokens: number | undefined;
}

/** One task's use of a model. */
export interface Session {
  /** The next step. A call that fails in passing is repeated. */
  call(): Promise<Reply | CallFailure>;
  /** The budget has room for one more step, and perhaps not for two. */
  isShortOfMoney(): boolean;
  end(): void;
}

interface Step {
  conversation: ModelConversation;
  effort: Effort;
  outputTokens: number;
  rank: number;
  signal: AbortSignal;
  onFirstToken(): void;
}

/** How often a step is repeated, for each way that it can fail. Throttling is the pacer's to judge. */
const REPEATS: Partial<Record<CallFailure["kind"], number>> = {
  failed: 3,
  unreachable: 2,
  timed_out: 1,
  expired: 1,
  cut_off: 1,
};
const BACK_OFF_MS = 250;
/** A coding agent prints nothing until it has done all of its steps. */
const COMMAND_PATIENCE = 6;
const NODE_TIMEOUT_SECONDS = 300;

/** Jobs in one process share these, as they share the provider's limits. */
const shared = new WeakMap<Endpoint, { pacer: Pacer; login: Login }>();
let tasksBegun = 0;

/** All calls to one model. Each waits for the cache, its turn and the budget, in that order. */
export class ModelClient {
  readonly model: ModelName;
  /** Once set, every call fails with it and sends nothing. */
  private setupFailure: CallFailure | undefined;
  private readonly warmer = new CacheWarmer();
  private readonly refused = new Set<Feature>();
  private readonly prefixes = new Set<string>();
  private readonly pacer: Pacer;
  private readonly login: Login;
  private backend: Promise<Backend> | undefined;
  /** False once the server has read nothing from a cache that should have been warm. */
  private caches = true;
  private hasAnswered = false;

  constructor(
    private readonly route: Route,
    private readonly options: ClientOptions,
  ) {
    const { pacer, login } = shared.get(route.endpoint) ?? { pacer: new Pacer(), login: new Login(route.endpoint) };
    shared.set(route.endpoint, { pacer, login });
    [this.model, this.pacer, this.login] = [route.model, pacer, login];
  }

  /** Waits until the budget can see the task through. */
  async begin(conversation: ModelConversation, tuning: Tuning, signal: AbortSignal): Promise<Session | CallFailure> {
    const { price, admission } = this.options;
    const { role, prefix } = conversation;
    const planned = (cachedTokens: number) => ({
      role,
      price,
      inputTokens: likelyTokens(conversation.text()),
      cachedTokens: this.caches ? cachedTokens : 0,
    });
    const isShared = this.prefixes.has(prefix.digest);
    this.prefixes.add(prefix.digest);
    const rank = tasksBegun++;
    const allowance = await admission.admit(planned(isShared ? prefix.tokens : 0), signal);
    if (!allowance) return this.overBudget();

    const { usual, roomy } = outputLimits(this.model);
    const limits = { now: tuning.maxOutputTokens ?? usual, most: tuning.maxOutputTokens ?? roomy };
    return {
      call: () => this.step({ conversation, effort: tuning.effort, rank, signal }, limits),
      isShortOfMoney: () => allowance.isShort(planned(conversation.countedTokens)),
      end: allowance.release,
    };
  }

  private async step(
    task: Omit<Step, "outputTokens" | "onFirstToken">,
    limits: { now: number; most: number },
  ): Promise<Reply | CallFailure> {
    const { conversation, signal } = task;
    const failures = new Map<CallFailure["kind"], number>();
    for (;;) {
      const send = (onFirstToken: () => void) => this.persist({ ...task, outputTokens: limits.now, onFirstToken });
      const isWorthWarming =
        conversation.prefix.tokens >= minimumCachedTokens(this.model) && this.model.provider !== "command";
      const result = await (isWorthWarming
        ? this.warmer.send(conversation.prefix.digest, signal, send)
        : send(() => {}));
      if (result.ok) return result;

      const { kind } = result;
      const earlier = cached(failures, kind, () => 0);
      failures.set(kind, earlier + 1);
      // A prompt that has the size of a window by chance gets another count once it is longer.
      if (result.isDoubtful && earlier === 0) {
        conversation.lengthen();
        continue;
      }
      if (result.final || earlier >= (REPEATS[kind] ?? 0)) {
        const isLasting = kind === "setup" || kind === "expired" || (kind === "unreachable" && !this.hasAnswered);
        if (isLasting) this.setupFailure ??= { ...result, kind: "setup" };
        return isLasting ? { ...result, kind: "setup" } : result;
      }
      if (kind === "cut_off") limits.now = limits.most;
      // The jitter keeps parallel calls from coming back together.
      else await sleep(BACK_OFF_MS * 3 ** earlier * (1 + Math.random() / 2), undefined, { signal });
    }
  }

  /** Sits out throttling, and sends the request in another form where the server has said what it does not take. */
  private async persist(step: Step): Promise<Reply | CallFailure> {
    let { outputTokens } = step;
    for (;;) {
      const refusedBefore = new Set(this.refused);
      const result = await this.pacer.use(step.rank, this.options.concurrency, step.signal, () =>
        this.send({ ...step, outputTokens }),
      );
      if (result.ok) return result;
      if (result.kind === "setup") this.setupFailure ??= result;
      const feature = result.features?.find((one) => !refusedBefore.has(one));
      if (feature === "reasoning" && !this.refused.has(feature))
        this.options.log(`${this.model.name} does not take the effort "${step.effort}", and goes on without it.`);
      if (feature) this.refused.add(feature);
      else if (result.kind === "output_limit" && outputTokens >= 2 * USEFUL_OUTPUT_TOKENS)
        outputTokens = Math.floor(outputTokens / 2);
      else if (result.kind !== "throttled" || result.final) return result;
    }
  }

  private async send({ conversation, effort, outputTokens, signal, onFirstToken }: Step): Promise<Reply | CallFailure> {
    const { price, spending, timeoutSeconds, secrets } = this.options;
    this.backend ??= this.load();
    const backend = await this.backend;
    signal.throwIfAborted();
    if (this.setupFailure) return this.setupFailure;

    const { role, prefix, countedTokens, countedLength } = conversation;
    const text = conversation.text();
    const expected = countedTokens || (this.warmer.isWarm(prefix.digest) ? prefix.tokens : 0);
    const inputTokens = countedTokens + mostTokens(text.slice(countedLength));
    const cachedTokens = !this.caches ? 0 : countedTokens || (inputTokens * expected) / likelyTokens(text);
    const reservation = await spending.reserve({ role, price, inputTokens, cachedTokens, outputTokens }, signal);
    if (!reservation) return this.overBudget();

    const sentAt = Date.now();
    const watch = new SilenceWatch(
      (this.model.provider === "command" ? COMMAND_PATIENCE : 1) * timeoutSeconds * 1000,
      this.pacer,
    );
    const sent = await backend(conversation, {
      effort,
      outputTokens: reservation.outputTokens,
      refused: new Set(this.refused),
      signal: AbortSignal.any([signal, watch.signal]),
      onActivity: () => watch.heardByte(),
      onToken() {
        watch.heardToken();
        onFirstToken();
      },
    });
    watch.stop(!sent.ok);
    reservation.settle(sent.used);
    signal.throwIfAborted();

    if (sent.ok) {
      this.pacer.answered();
      this.hasAnswered = true;
      if (expected >= minimumCachedTokens(this.model)) this.caches = sent.used.cacheRead > 0;
      return this.checked(sent, conversation, text);
    }
    if (watch.hasTimedOut) {
      this.pacer.slowDown();
      return callFailure(
        "timed_out",
        `${this.model.name} sent nothing for too long. Raise modelTimeoutSeconds from ${timeoutSeconds}.`,
      );
    }
    const failure = classify(sent.error, this.route, [
      ...secrets,
      ...this.login.printed,
      ...Object.values(this.route.endpoint.headers),
    ]);
    if (failure.kind === "expired") return { ...failure, ...(!this.login.renew(sentAt) && { kind: "setup" }) };
    return failure.kind === "throttled" ? { ...failure, final: !this.pacer.refused(sentAt, failure.waitMs) } : failure;
  }

  /** The stop reason comes first: an answer that was cut short can still parse. */
  private checked(reply: Reply, conversation: ModelConversation, text: string): Reply | CallFailure {
    const [{ name }, { promptTokens, stop }] = [this.model, reply];
    const cut = wasCut(conversation, promptTokens, this.route.endpoint.isCustom);
    if (cut !== "no") {
      const sizes = `${count(promptTokens ?? 0, "token")} of a prompt of about ${likelyTokens(text).toLocaleString("en-US")}`;
      const remedy = "Give the server a larger window (for Ollama, OLLAMA_CONTEXT_LENGTH), or lower contextTokens.";
      return {
        ...callFailure("too_large", `${name} read only ${sizes}: its server cut the prompt. ${remedy}`),
        window: promptTokens,
        isDoubtful: cut === "perhaps",
      };
    }
    if (stop === "length")
      return callFailure(
        "cut_off",
        `${name} was cut off before it finished its answer. Raise maxOutputTokens, or lower effort.`,
      );
    if (stop === "content-filter") return callFailure("refused", `${name} refused to answer.`);
    if (promptTokens) Object.assign(conversation, { countedTokens: promptTokens, countedLength: text.length });
    return reply;
  }

  private async load(): Promise<Backend> {
    const { model, endpoint } = this.route;
    if (model.provider === "command") return (await import("./providers/command.ts")).commandBackend(endpoint);
    const fetch = fetchIn(endpoint.env, {
      isPatient: endpoint.isCustom || this.options.timeoutSeconds > NODE_TIMEOUT_SECONDS,
    });
    const { dialect } = await DIALECTS[model.provider]();
    return httpBackend(dialect(model, endpoint, fetch), endpoint, this.login, fetch);
  }

  private overBudget(): CallFailure {
    const limit = this.options.spending.describeLimit(this.options.price !== undefined);
    return callFailure("budget", `The next call to ${this.model.name} does not fit within the ${limit}.`);
  }
}
