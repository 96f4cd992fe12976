import type { Files } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import { asFolder, filesIn, folderAround, folderOf, inFolder } from "../languages/folders.ts";
import { LANGUAGES } from "../languages/index.ts";
import type { ProjectPlan } from "./project.ts";

/**
 * What a workspace-wide command that runs in `folder` comes down to, by project name. The commands start at the
 * repository's root. Undefined if the command is no fan-out.
 */
export async function spreadOverProjects(
  command: string,
  folder: string,
  { projects }: Pick<ProjectPlan, "projects">,
  files: Files,
): Promise<Map<string, string[]> | undefined> {
  const base = asFolder(folder + folderOf(command));
  const bare = command.trim().replace(/^cd [^&]+&& */, "");
  const folders = projects.map((project) => project.folder);
  for (const { findWorkspace } of LANGUAGES) {
    const shares = (await findWorkspace?.(filesIn(base, files)))?.spread?.(bare);
    if (!shares?.length) continue;
    const commands = new Map<string, string[]>();
    for (const share of shares) {
      const owner = folderAround(base + share.folder, folders);
      const project = projects.find((one) => one.folder === owner);
      if (!project) return undefined;
      append(commands, project.name, inFolder(base, share.command));
    }
    return commands;
  }
  return undefined;
}
