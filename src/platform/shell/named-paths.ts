import { existsSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Environment } from "../../util/environment.ts";
import { absolute, homeFolders, isWithin } from "./home.ts";

/** What the user's own command lines name. A script needs its neighbours too, so its folder in the temp folder is whole. */
export function pathsNamedIn(commands: readonly string[], env: Environment): string[] {
  const temporary = absolute(["/tmp", tmpdir(), env.TMPDIR]).sort((a, b) => a.length - b.length);
  const homes = homeFolders(env);
  const written = commands.join("\n").match(/(?<![\w.:/~$})-])(?:~|\$HOME)?\/[^\s"'`;|&<>()]+/g) ?? [];
  return written.flatMap((one) => {
    const path = one.replace(/^(?:~|\$HOME)/, () => env.HOME ?? homedir());
    if (!existsSync(path)) return [];
    if (homes.some((home) => isWithin(path, home))) return homes.includes(dirname(path)) ? path : dirname(path);
    const temp = temporary.findLast((folder) => isWithin(path, folder));
    return temp ? join(temp, path.slice(temp.length).split("/")[1] ?? "") : [];
  });
}
