import { Option } from "commander";
import { oneOf } from "../core/config/flags.ts";

export function choice(flag: string, choices: readonly string[], description: string): Option {
  return new Option(`${flag} <${choices.join("|")}>`, description).argParser((value) => oneOf(flag, choices, value));
}

export function textOrJson(): Option {
  return choice("--format", ["text", "json"], "how to print the result").default("text");
}
