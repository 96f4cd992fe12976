import { z } from "zod";

const SEVERITY_WORDS: Record<string, string> = {
  critical: "P0",
  blocker: "P0",
  high: "P1",
  medium: "P2",
  low: "P3",
  nit: "P3",
};

const fields = z.record(z.string(), z.unknown());

/** 95 and "95%" are percentages. A number up to 10 could be on any scale, so it counts as not given. */
function confidenceOf(written: unknown): unknown {
  const value = typeof written === "string" ? Number.parseFloat(written) : written;
  if (typeof value !== "number" || Number.isNaN(value) || value < 0 || value > 100) return undefined;
  if (value > 10 || String(written).includes("%")) return value / 100;
  return value <= 1 ? value : undefined;
}

function severityOf(written: unknown): unknown {
  const word = String(written).trim().toLowerCase();
  const level = /^p?([0-3])\b/.exec(word)?.[1];
  return level ? `P${level}` : (SEVERITY_WORDS[word] ?? written);
}

/** The excerpt decides the place, so a line is only a hint. */
function lineOf(written: unknown): number | undefined {
  const digits = /^L?(\d{1,9})/i.exec(String(written).trim())?.[1];
  return digits ? Number(digits) : undefined;
}

const flagOf = (written: unknown): boolean => /^(true|yes)$/i.test(String(written));

/** Mends the slips in a model's finding whose meaning is evident. */
export function repairSlips(written: unknown): unknown {
  const { data } = fields.safeParse(written);
  if (!data) return written;
  return {
    ...data,
    severity: severityOf(data.severity),
    confidence: confidenceOf(data.confidence),
    line: lineOf(data.line),
    end_line: lineOf(data.end_line),
    excerpt: Array.isArray(data.excerpt) ? data.excerpt.join("\n") : data.excerpt,
    // These two are derived, so no value of a model's can make its finding unreadable.
    owner: undefined,
    requires_verification: undefined,
    pre_existing: flagOf(data.pre_existing),
  };
}
