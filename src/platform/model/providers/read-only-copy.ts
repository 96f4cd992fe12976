import { mkdir, mkdtemp, realpath, writeFile } from "node:fs/promises";
import { dirname, join } from "node:path";
import { batches } from "../../../util/collections.ts";
import { type Environment, temporaryFolder } from "../../../util/environment.ts";
import { credentialKind } from "../../../util/secrets/credential-files.ts";
import type { Tree } from "../../git/tree.ts";

/** A coding agent obeys these, and runs the hooks and servers that they name. The change under review could have written them. */
const AGENT_SETTINGS =
  /(?:^|\/)(?:\.(?:git|claude|codex|gemini|cursor|qwen|opencode|agents|kiro|amp|continue|windsurf|vscode)\/|\.github\/(?:hooks|agents|instructions)\/|(?:\.mcp\.json|opencode\.jsonc?|\.aider[^/]*|\.cursorrules|(?:AGENTS?|CLAUDE|GEMINI|QWEN)(?:\.\w+)?\.md|copilot-instructions\.md)$)/i;

/** A new folder with a tree's regular files, none of them writable, and none that holds credentials or steers an agent. */
export async function readOnlyCopy(tree: Tree | undefined, env: Environment): Promise<string> {
  const folder = await realpath(await mkdtemp(join(temporaryFolder(env), "bugteam-copy-")));
  const paths = (tree?.paths ?? []).filter(
    (path) => !credentialKind(path) && !AGENT_SETTINGS.test(path) && !path.split("/").includes(".."),
  );
  const copy = async (path: string): Promise<void> => {
    const bytes = await tree?.bytes(path);
    if (!bytes) return;
    await mkdir(dirname(join(folder, path)), { recursive: true });
    await writeFile(join(folder, path), bytes, { mode: 0o444, flag: "wx" });
  };
  // Two names can be one on a disk that ignores case.
  for (const batch of batches(paths, 200)) await Promise.allSettled(batch.map(copy));
  return folder;
}
