import { posix } from "node:path";
import picomatch from "picomatch";
import type { Suite } from "../language.ts";

/** How a test framework reads its command line. */
export interface Grammar {
  /** Its options that take no value. The word after any other option is taken for that option's value. */
  switches?: RegExp;
  /** Options that take every word up to the next option. */
  lists?: RegExp;
  /** Options that are wrong for a run of a few files, such as those for coverage. */
  wholeRun?: RegExp;
  /** A first operand that names no file. */
  commands?: RegExp;
  /** Its operands are patterns that may match anywhere in a path. */
  hasFilters?: boolean;
}

interface Arguments {
  /** Each option with its values. */
  options: string[][];
  operands: string[];
}

function takes([option = "", ...values]: string[], word: string, { switches, lists }: Grammar): boolean {
  if (lists?.test(option)) return true;
  if (values.length > 0 || option.includes("=") || option.startsWith("--no-")) return false;
  return !switches?.test(option) || word === "true" || word === "false";
}

export function splitArguments(args: readonly string[], grammar: Grammar): Arguments {
  const options: string[][] = [];
  const operands: string[] = [];
  let open: string[] | undefined;
  for (const word of args) {
    if (word === "--") {
      open = undefined;
    } else if (word.startsWith("-")) {
      open = [word];
      options.push(open);
    } else if (open && takes(open, word, grammar)) {
      open.push(word);
    } else {
      open = undefined;
      operands.push(word);
    }
  }
  if (grammar.commands?.test(operands[0] ?? "")) operands.shift();
  return { options, operands };
}

function matchesFilter(path: string, filter: string): boolean {
  try {
    return new RegExp(filter, "i").test(path);
  } catch {
    return path.includes(filter);
  }
}

const isIn = (path: string, folder: string): boolean => folder === "." || path.startsWith(`${folder}/`);

/** Whether a start of a framework would run a file, as far as its command line and its known tests tell. */
export function acceptedBy(
  start: { name: string; args: string[]; cwd: string },
  grammar: Grammar,
  { tests, folder }: Pick<Suite, "tests" | "folder">,
  paths: readonly string[],
): (path: string) => boolean {
  const { options, operands } = splitArguments(start.args, grammar);
  const known = [...new Set(tests.map(({ file }) => file ?? "").filter(Boolean))];
  const named = options.filter(([option = ""]) => /^--(?:testPathPatterns?|spec)(?:=|$)/.test(option));
  const values = named.flatMap(([option = "", ...rest]) => [...option.split("=").slice(1), ...rest]);
  const matchesOperand = (path: string, operand: string): boolean => {
    const place = posix
      .join(folder, posix.relative(start.cwd, posix.resolve(start.cwd, operand)) || ".")
      .replace(/\/$/, "");
    // The shell may have made this file's name from a glob, which a new file beside it would match too.
    if (paths.includes(place) || known.includes(place)) return isIn(path, posix.dirname(place));
    if (isIn(path, place) || picomatch(place, { dot: true })(path)) return true;
    return grammar.hasFilters === true && matchesFilter(`/${path}`, operand);
  };
  const places = [...operands, ...values];
  if (places.length > 0) return (path) => places.some((operand) => matchesOperand(path, operand));

  // Only the settings, which are code, say where a chosen project or mocha looks. The known tests stand in for them.
  const choosesProject = options.some(([option = ""]) =>
    /^--(?:project|selectProjects|ignoreProjects)(?:=|$)/.test(option),
  );
  if (known.length === 0 || !(choosesProject || start.name === "mocha")) return () => true;
  const area = (file: string): string =>
    choosesProject
      ? posix.dirname(file)
      : posix.join(folder, posix.dirname(file.slice(folder.length)).replace(/\/.*/, ""));
  const areas = known.map(area);
  return (path) => areas.some((one) => isIn(path, one));
}
