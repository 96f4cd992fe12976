import { stripVTControlCharacters } from "node:util";

/** Text from a change or a model must not steer the terminal. */
export function printable(text: string): string {
  return stripVTControlCharacters(text).replace(/(?![\n\t])\p{Cc}/gu, "");
}
