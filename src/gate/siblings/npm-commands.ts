/** The command that rewrites each package manager's lockfile. */
export const RELOCK = {
  npm: "npm install --package-lock-only --ignore-scripts --no-audit --no-fund",
  pnpm: "pnpm install --lockfile-only --no-frozen-lockfile --ignore-scripts",
  yarn: "yarn install --ignore-scripts --non-interactive",
  berry: "yarn install --mode=update-lockfile",
  bun: "bun install --lockfile-only",
};

export type Tool = keyof typeof RELOCK;

/** Yarn 2 and 3 refuse a setting that they do not know, so it is only overridden where it is on. */
const LEAVE_OFFLINE_MODE =
  '[ "$(yarn config get enableOfflineMode 2>/dev/null)" != true ] || export YARN_ENABLE_OFFLINE_MODE=0';

/** Makes a command ask the registry, whatever the user's settings say. A cache never learns of a new release. */
export const ONLINE: Record<Tool, (command: string) => string> = {
  // Both offline settings outrank --prefer-online.
  npm: (command) => `${command} --no-offline --no-prefer-offline --prefer-online`,
  pnpm: (command) => `${command} --config.offline=false --config.prefer-offline=false`,
  // Yarn 1 asks the registry for any version that its cache lacks.
  yarn: (command) => command,
  berry: (command) => `(${LEAVE_OFFLINE_MODE}; ${command})`,
  bun: (command) => `${command} --no-cache`,
};

const ADD_TO_CACHE: Partial<Record<Tool, string>> = { npm: "npm cache add", pnpm: "pnpm store add" };

/** Downloads releases for the gate, which installs with the user's own settings. Those may allow only the cache. */
export function cacheCommands(tool: Tool, releases: readonly string[]): string[] {
  const add = ADD_TO_CACHE[tool];
  return add ? releases.map((release) => ONLINE[tool](`${add} ${release}`)) : [];
}
