import { renderJson } from "../util/json.ts";
import { shortSha } from "../util/phrases.ts";
import { undoLocal } from "./local/undo.ts";
import type { Terminal } from "./terminal.ts";

export interface UndoFlags {
  base?: string;
  format: "text" | "json";
}

export async function undo({ env, directory, print, progress }: Terminal, { base, format }: UndoFlags): Promise<void> {
  const result = await undoLocal(env, directory, base, progress);
  const text = `Reverted ${result.undone.map(shortSha).join(", ")} in ${shortSha(result.commit)}.\n`;
  print(format === "json" ? renderJson({ schemaVersion: 1, ...result }) : text);
}
