import { BugteamError } from "../../util/errors.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import { runProcess } from "../shell/process.ts";
import type { Endpoint } from "./endpoint.ts";

/** Most short-lived keys last an hour, and some a quarter of one. One that is refused sooner is renewed then. */
const KEPT_MS = 5 * 60_000;
const COMMAND_SECONDS = 60;

/** A key that could not be had. No call can succeed until the user acts. */
export class LoginError extends BugteamError {}

/** One provider's key: the one in the environment, or what the operator's command last printed. */
export class Login {
  /** Every key that the command has printed, for masking. */
  readonly printed: string[] = [];
  private latest: { key: Promise<string>; at: number } | undefined;

  constructor(private readonly endpoint: Endpoint) {}

  async key(): Promise<string | undefined> {
    const { key, keyCommand } = this.endpoint;
    if (!keyCommand) return key;
    if (!this.latest || Date.now() - this.latest.at > KEPT_MS)
      this.latest = { key: this.print(keyCommand), at: Date.now() };
    return this.latest.key.catch((error: unknown) => {
      this.latest = undefined;
      throw error;
    });
  }

  /** After a refusal of a key that was taken at `sentAt`. Tells whether another one may come. */
  renew(sentAt: number): boolean {
    if (this.latest && this.latest.at <= sentAt) this.latest = undefined;
    return this.endpoint.keyCommand !== undefined;
  }

  /** It is the operator's own command, so it gets their environment. It runs outside any checkout. */
  private async print(command: string): Promise<string> {
    const { env, keyVariable } = this.endpoint;
    const variables = Object.fromEntries(
      Object.entries(env).flatMap(([name, value]) => (value === undefined ? [] : [[name, value]])),
    );
    const options = { cwd: "/", timeoutSeconds: COMMAND_SECONDS, signal: new AbortController().signal };
    const { ok, stdout, output } = await runProcess(["/bin/sh", "-c", command], variables, options);
    const key = stdout.trim();
    if (ok && /^[\x21-\x7e]+$/.test(key)) {
      this.printed.push(key);
      return key;
    }
    const complaint = clip(oneLine(key ? output.replace(key, "") : output), 200);
    throw new LoginError(
      `${keyVariable} ${ok ? "did not print one line with a key" : "failed"}${complaint && `: ${complaint}`}.`,
      "Run it yourself, and check that it prints the key and nothing else.",
    );
  }
}
