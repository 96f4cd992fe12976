import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { parseEnv } from "node:util";
import { serve as runApp } from "../app/serve.ts";
import { readAppSettings, type ServeFlags } from "../app/settings.ts";
import { decodeBytes } from "../util/decode.ts";
import type { Environment } from "../util/environment.ts";
import { BugteamError, messageOf } from "../util/errors.ts";
import type { Terminal } from "./terminal.ts";

export async function serve({ env, directory, progress, stopSignal }: Terminal, flags: ServeFlags): Promise<void> {
  const settings = readAppSettings({ ...(await readDotEnv(directory)), ...env }, flags);
  return runApp(
    settings,
    stopSignal(() => {}),
    progress,
  );
}

async function readDotEnv(directory: string): Promise<Environment> {
  const bytes = await readFile(join(directory, ".env")).catch((error: NodeJS.ErrnoException) => {
    // A folder of that name is usually Python's virtual environment.
    if (error.code === "ENOENT" || error.code === "EISDIR") return Buffer.alloc(0);
    throw new BugteamError(`Cannot read .env: ${messageOf(error)}.`, "Check its permissions.");
  });
  return { ...parseEnv(decodeBytes(bytes).replace(/^\uFEFF/, "")) };
}
