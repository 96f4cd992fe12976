import type { PackageManager } from "./package-manager.ts";

/** A command line that does nothing but run a package script. */
export interface ScriptCall {
  /** Assignments before it, each followed by a space. */
  variables: string;
  manager: PackageManager["name"];
  /** A script's name, or pnpm's /^prefix/. */
  script: string;
  /** The name or folder of the workspace member whose script it is. */
  member?: string;
  /** What is added to the script's last command, as written. */
  args: string;
}

const WORD = /(?:[^\s"'\\]|\\.|"(?:\\.|[^"\\])*"|'[^']*')+/g;
export const QUOTED = /"(?:\\.|[^"\\])*"|'[^']*'|\\./g;
const MANAGERS = ["npm", "pnpm", "yarn", "bun"] as const;
const SILENT = /^(?:--silent|-s)$/;
const MEMBER_OPTION = { npm: /^(?:-w|--workspace)$/, pnpm: /^(?:-F|--filter)$/, yarn: /^workspace$/, bun: /^$/ };
/** Without `run`, these words are the package manager's own commands, even if a script has the same name. */
const BUILT_IN =
  /^(?:add|audit|check|config|dedupe|dlx|exec|info|init|install|licenses|link|list|outdated|pack|prune|publish|rebuild|remove|setup|update|upgrade|version|why|workspaces)$/;

const unquoted = (word: string): string => word.replace(/^(["'])(.*)\1$/, "$2");

export function parseScriptCall(line: string): ScriptCall | undefined {
  if (/[|&;<>()`#\n]/.test(line.replace(QUOTED, "x"))) return undefined;
  const words: string[] = line.match(WORD) ?? [];
  if (words[0] === "cross-env") words.shift();
  let variables = "";
  while (/^\w+=/.test(words[0] ?? "")) variables += `${words.shift()} `;
  const program = words.shift();
  const manager = MANAGERS.find((name) => name === program);
  if (!manager) return undefined;

  let member: string | undefined;
  const takeOptions = (): void => {
    while (words[0] !== undefined) {
      const [option = "", value] = words[0].split("=");
      const isMember = member === undefined && MEMBER_OPTION[manager].test(option);
      if (!isMember && !SILENT.test(option)) return;
      words.shift();
      if (isMember) member = unquoted(value ?? words.shift() ?? "");
    }
  };
  takeOptions();
  const saysRun = /^run(?:-script)?$/.test(words[0] ?? "");
  if (saysRun) words.shift();
  takeOptions();
  const script = unquoted(words.shift() ?? "");
  if (!/^[\w:.@/^][\w:.@/^$-]*$/.test(script)) return undefined;
  if (!saysRun && (manager === "bun" || BUILT_IN.test(script))) return undefined;

  // npm reads its own options up to `--`. The others hand on all that follows the script's name.
  if (manager === "npm") {
    takeOptions();
    if (words.length > 0 && words.shift() !== "--") return undefined;
  } else if (words.some((word) => /^(?:--|-r|--recursive|--filter.*)$/.test(word))) {
    // What these mean after the name depends on the version.
    return undefined;
  }
  const args = words.join(" ");
  // The caller's shell expands these, before any `pre` script has run.
  if (/[$`]/.test(args)) return undefined;
  return { variables, manager, script, member, args };
}
