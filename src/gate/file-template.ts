import { quote } from "../platform/shell/quote.ts";

const FILE = "{file}";
const PARTS = /\\.|'[^']*'|"(?:\\.|[^"\\])*"|\{file\}/gs;

/** The command with the path where `{file}` stands. Undefined if the path cannot be put there safely. */
export function fillTemplate(template: string, path: string): string | undefined {
  // Runners read "-" as a flag, and some read "@" as a file of further arguments.
  const argument = /^[-@+]/.test(path) ? `./${path}` : path;
  const word = quote(argument);
  if (word === argument) return template.replaceAll(FILE, () => word);
  // In `sh -c 'run {file}'` a second shell reads the path again, and no one quoting suits both readings.
  if (template.match(PARTS)?.some((part) => part.includes(FILE) && /\s/.test(part))) return undefined;
  return template.replace(PARTS, (part) => {
    const mark = part === FILE ? "" : part.charAt(0);
    return part.replaceAll(FILE, () => `${mark}${word}${mark}`);
  });
}
