import { mkdirSync, mkdtempSync, realpathSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { onTestFinished } from "vitest";
import { TOOL_PATHS, TOOL_VARIABLES } from "../../../src/gate/commands.ts";
import { findBubblewrap } from "../../../src/platform/shell/bubblewrap.ts";
import { createShell, type RunOptions, type ShellSettings } from "../../../src/platform/shell/shell.ts";

export const PATH = `${dirname(process.execPath)}:/usr/local/bin:/usr/bin:/bin`;
export const canSandbox = (await findBubblewrap({ PATH })) !== undefined;

export function folder(files: Record<string, string> = {}): string {
  const root = realpathSync(mkdtempSync(join(tmpdir(), "bugteam-shell-")));
  onTestFinished(() => rmSync(root, { recursive: true, force: true }));
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text, { mode: 0o755 });
  }
  return root;
}

/** A shell with a home and a working folder of its own. */
export async function shellIn(files: Record<string, string> = {}, settings: Partial<ShellSettings> = {}) {
  const [cwd, home] = [folder(files), folder()];
  const env = { PATH, HOME: home, ...settings.env };
  const tools = { toolPaths: TOOL_PATHS, toolVariables: TOOL_VARIABLES, scratch: folder() };
  const shell = await createShell({ sandbox: "auto", passEnv: [], ...tools, ...settings, env });
  const run = async (command: string, options: Partial<RunOptions> = {}) => ({
    ...(await shell.run(command, { cwd, timeoutSeconds: 100, signal: new AbortController().signal, ...options })),
    command,
  });
  return { cwd, home, shell, run };
}
