import { setTimeout as sleep } from "node:timers/promises";
import { discoverWorkspace, writeWorkspace } from "../../multi-repo/feature-folders/clones.ts";
import type { Row } from "../../multi-repo/feature-folders/open-workspace.ts";
import { appendToLog, stateDirectory } from "../../multi-repo/feature-folders/record.ts";
import { lockDirectory } from "../../platform/shell/lock.ts";
import { maskerFor } from "../../review/runtime.ts";
import { columns } from "../../util/columns.ts";
import { BugteamError, explain } from "../../util/errors.ts";
import { renderJson } from "../../util/json.ts";
import type { Terminal } from "../terminal.ts";
import { COMMANDS } from "./commands.ts";
import type { WsFlags } from "./flags.ts";
import { openWorkspace } from "./open.ts";
import { rootAbove } from "./place.ts";

const DONE = /^(added|cloned|opened|pushed|removed|started|stopped|written)$/;
const LOCK_WAIT_MS = 10 * 60_000;

/** The commands that change things: one at a time, and each with a line in the log. */
export async function change(terminal: Terminal, command: string, words: string[], flags: WsFlags): Promise<void> {
  const isDryRun = flags.dryRun ?? false;
  const perform = COMMANDS[command];
  const root = perform ? rootAbove(terminal.directory).root : terminal.directory;
  if ((flags.force || command === "pr") && !flags.yes && !isDryRun) {
    const question = flags.force
      ? "Uncommitted and unpushed work will be lost. Go on?"
      : "Push, and open pull requests?";
    if ((await terminal.confirm(question)) === false) throw new BugteamError("Nothing was done.", "");
  }
  const signal = terminal.stopSignal(() => terminal.progress("Stopping and cleaning up…"));
  // What exec runs may last for hours, and may itself call ws.
  const unlock = perform && !isDryRun && command !== "exec" ? await waitForLock(terminal, root, signal) : undefined;
  const masker = maskerFor(terminal.env);
  const log = async (outcome: object): Promise<void> => {
    if (!isDryRun)
      await appendToLog(
        root,
        await masker.maskAll({ command, words, flags, directory: terminal.directory, ...outcome }),
      );
  };
  try {
    const rows = await (perform
      ? perform({ terminal, ws: await openWorkspace(terminal, isDryRun, signal), words, flags })
      : begin(terminal, command, words[0], isDryRun));
    await log({ repos: rows.map(({ repo, state, detail }) => ({ repo, state, detail })) });
    const table =
      columns(
        rows.map(({ repo, state, detail = "" }) => [
          repo,
          isDryRun && DONE.test(state) ? `would be ${state}` : state,
          masker.mask(detail),
        ]),
      ) || "Nothing to do.\n";
    terminal.print(
      flags.format === "json"
        ? renderJson({ schemaVersion: 1, dryRun: isDryRun, repos: rows })
        : `${isDryRun ? "A dry run; nothing was changed.\n" : ""}${table}`,
    );
    terminal.setStatus(
      rows.some(({ trouble }) => trouble === "failed") ? 2 : Number(rows.some(({ trouble }) => trouble)),
    );
  } catch (error) {
    if (perform) await log({ error: explain(error) });
    throw error;
  } finally {
    await unlock?.();
  }
}

/** `init` and `import`, which come before there is a workspace. */
async function begin(
  { directory, env, progress }: Terminal,
  command: string,
  file: string | undefined,
  isDryRun: boolean,
): Promise<Row[]> {
  if (command === "init") return writeWorkspace(directory, await discoverWorkspace(directory, env), isDryRun);
  const { source, workspace, dropped } = await (
    await import("../../multi-repo/workspace/import/index.ts")
  ).importWorkspace(directory, file);
  if (dropped.length > 0)
    progress(`These keys of ${source} have no counterpart, and were left out: ${dropped.join(", ")}.`);
  return writeWorkspace(directory, workspace, isDryRun);
}

async function waitForLock({ progress }: Terminal, root: string, signal: AbortSignal): Promise<() => Promise<void>> {
  for (let tries = 0, deadline = Date.now() + LOCK_WAIT_MS; Date.now() < deadline; tries++) {
    signal.throwIfAborted();
    const unlock = await lockDirectory(stateDirectory(root));
    if (unlock) return unlock;
    if (tries === 5) progress("Waiting for another bugteam ws command…");
    // Two that start together both step back, so they must not come back together.
    await sleep(50 + Math.random() * 250);
  }
  throw new BugteamError("Another bugteam ws command has been running for ten minutes.", "Wait for it, or stop it.");
}
