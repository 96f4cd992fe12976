import { open } from "node:fs/promises";
import { StringDecoder } from "node:string_decoder";
import { setTimeout as sleep } from "node:timers/promises";
import { stripVTControlCharacters } from "node:util";
import { membersNamed } from "../../multi-repo/feature-folders/open-workspace.ts";
import { logOf, readFeatures } from "../../multi-repo/feature-folders/record.ts";
import { BugteamError } from "../../util/errors.ts";
import { renderJson } from "../../util/json.ts";
import type { Terminal } from "../terminal.ts";
import type { WsFlags } from "./flags.ts";
import { featureMeant, rootAbove } from "./place.ts";

const MOST_BYTES = 4_000_000;

/** A growing file, read from where the last reading ended. */
class Log {
  private position = 0;
  private unfinished = "";
  private readonly decoder = new StringDecoder();

  constructor(
    readonly repo: string,
    private readonly path: string,
  ) {}

  /** Undefined if there is no such file. A line that is still being written is held back unless `isLast`. */
  async newLines(isLast: boolean): Promise<string[] | undefined> {
    const file = await open(this.path).catch(() => undefined);
    if (!file) return undefined;
    try {
      const { size } = await file.stat();
      const from = Math.max(size < this.position ? 0 : this.position, size - MOST_BYTES);
      const { buffer } = await file.read({ buffer: Buffer.alloc(size - from), position: from });
      this.position = size;
      const lines = (this.unfinished + this.decoder.write(buffer)).split(/\r?\n/);
      this.unfinished = lines.pop() ?? "";
      return [...lines, ...(isLast && this.unfinished ? [this.unfinished] : [])].map(stripVTControlCharacters);
    } finally {
      await file.close();
    }
  }
}

export async function logs(terminal: Terminal, names: string[], flags: WsFlags): Promise<void> {
  const { root } = rootAbove(terminal.directory);
  const feature = featureMeant(root, await readFeatures(root), terminal.directory, flags.feature);
  const all = membersNamed(feature, names).map((member) => new Log(member.name, logOf(root, feature, member)));
  const { follow = false, lines: amount = 100, format } = flags;
  if (follow && format === "json")
    throw new BugteamError("--follow prints lines, and not JSON.", "Leave out one of the two.");
  const width = Math.max(...all.map(({ repo }) => repo.length));
  const print = (repo: string, lines: string[]): void =>
    terminal.print(lines.map((line) => `${repo.padEnd(width)} | ${line}\n`).join(""));

  const repos: { repo: string; lines: string[] }[] = [];
  for (const log of all) {
    const lines = await log.newLines(!follow);
    if (lines) repos.push({ repo: log.repo, lines: lines.slice(-amount) });
  }
  if (format === "json") return terminal.print(renderJson({ schemaVersion: 1, repos }));
  if (repos.length === 0) terminal.progress("There is no log yet. `bugteam ws up` starts the repositories.");
  for (const { repo, lines } of repos) print(repo, lines);
  const signal = follow ? terminal.stopSignal(() => {}) : undefined;
  for (; signal && !signal.aborted; await sleep(200))
    for (const log of all) print(log.repo, (await log.newLines(false)) ?? []);
}
