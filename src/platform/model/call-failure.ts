import type { FailureKind } from "./agent.ts";
import type { Feature } from "./providers/dialect.ts";

/** Why a call or a try came to nothing. The kinds beyond `FailureKind` are dealt with inside this layer. */
export interface CallFailure {
  ok: false;
  kind: FailureKind | "throttled" | "unreachable" | "output_limit" | "expired";
  reason: string;
  /** How long a throttling server asked us to wait. */
  waitMs?: number | undefined;
  /** What the server may have refused, the likeliest first. */
  features?: Feature[];
  window?: number;
  /** The sign of a cut prompt may be chance. */
  isDoubtful?: boolean;
  /** A second try would end in the same way. */
  final?: boolean;
}

export function callFailure(kind: CallFailure["kind"], reason: string): CallFailure {
  return { ok: false, kind, reason };
}

const REASON_LENGTH = 300;

/** Makes a server's or a model's words fit for a report. Keys are masked first, so that clipping cannot split one. */
export function quote(text: string, secrets: readonly string[]): string {
  const masked = secrets
    .toSorted((a, b) => b.length - a.length)
    .reduce((rest, key) => rest.replaceAll(key, "***"), text);
  const line = masked.replace(/[\s\p{Cc}]+/gu, " ").trim();
  return line.length > REASON_LENGTH ? `${line.slice(0, REASON_LENGTH)}…` : line.replace(/\.$/, "");
}
