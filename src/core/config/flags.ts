import { BugteamError } from "../../util/errors.ts";

// This file imports no schema, so that `--help` stays quick.

export const DEPTHS = ["auto", "fast", "full"] as const;
export const FIX_MODES = ["safe", "all"] as const;

/** The settings that every entry point lets a user give for one job. */
export interface Flags {
  depth?: (typeof DEPTHS)[number];
  fix?: (typeof FIX_MODES)[number];
  maxLoops?: number;
  maxCost?: number;
  fresh?: boolean;
  reproduce?: boolean;
}

export interface JobFlags extends Flags {
  plan?: string;
  checksOnly?: boolean;
}

export function layerOf({ depth, fix, maxLoops, maxCost, fresh, reproduce }: Flags) {
  return { depth, fresh, reproduce, loop: { fix, maxLoops, maxCostUsd: maxCost } };
}

export function oneOf<Choice extends string>(name: string, choices: readonly Choice[], written: string): Choice {
  const choice = choices.find((known) => known === written.trim().toLowerCase());
  if (!choice) throw new BugteamError(`${name} cannot be "${written}".`, `Use one of: ${choices.join(", ")}.`);
  return choice;
}

export function wholeNumber(name: string, written: string): number {
  if (/^0*[1-9]\d{0,8}$/.test(written.trim())) return Number(written);
  throw new BugteamError(`${name} cannot be "${written}".`, "Give a whole number above 0.");
}

export function dollars(name: string, written: string): number {
  const amount = Number(/^\$?(\d*\.?\d+)$/.exec(written.trim())?.[1]);
  if (amount > 0 && Number.isFinite(amount)) return amount;
  throw new BugteamError(`${name} cannot be "${written}".`, "Give an amount of US dollars above 0, such as 2.50.");
}
