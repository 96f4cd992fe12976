import { BugteamError, messageOf } from "../../util/errors.ts";

export interface CheckResult {
  name: string;
  status: "ok" | "warn" | "fail";
  message: string;
  /** Absent only when all is well. */
  remedy?: string;
}

export const ok = (name: string, message: string): CheckResult => ({ name, status: "ok", message });

export function warn(name: string, message: string, remedy: string): CheckResult {
  return { name, status: "warn", message, remedy };
}

export function fail(name: string, message: string, remedy: string): CheckResult {
  return { name, status: "fail", message, remedy };
}

export function failure(name: string, error: unknown): CheckResult {
  const remedy = error instanceof BugteamError ? error.remedy : "";
  return fail(name, messageOf(error), remedy || "Run `bugteam doctor` again, and report this if it stays.");
}
