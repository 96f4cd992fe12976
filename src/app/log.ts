import type { Masker } from "../util/secrets/masker.ts";

/** As much of pino as the App uses. Only the message may hold words from outside. */
export type Log = Record<"debug" | "info" | "warn", (fields: object, message: string) => void>;

export function masked(log: Log, masker: Masker): Log {
  const at =
    (level: keyof Log): Log["info"] =>
    (fields, message) =>
      log[level](fields, masker.mask(message));
  return { debug: at("debug"), info: at("info"), warn: at("warn") };
}
