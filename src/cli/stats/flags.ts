import { BugteamError } from "../../util/errors.ts";

export const DEFAULT_LIMIT = 50;
const DAY_MS = 24 * 60 * 60 * 1000;

export interface StatsFlags {
  repo?: string;
  limit?: number;
  since?: Date;
  identity?: string[];
  config?: string;
  findings?: boolean;
  format: "text" | "json";
}

/** From a day in UTC, or from a number of days or weeks before `now`. */
export function parseSince(written: string, now = new Date()): Date {
  const text = written.trim();
  const [, amount, unit] = /^([1-9]\d{0,3})([dw])$/.exec(text) ?? [];
  if (amount) return new Date(now.getTime() - Number(amount) * (unit === "w" ? 7 : 1) * DAY_MS);
  const day = new Date(`${text}T00:00:00Z`);
  // February 30 would be read as a day in March.
  if (day <= now && day.toISOString().slice(0, 10) === text) return day;
  throw new BugteamError(
    `--since cannot be "${written}".`,
    "Give a past day as YYYY-MM-DD, or a span such as 30d or 4w.",
  );
}
