import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { type Layer, MadeFiles } from "./made-files.ts";

/** Where build tools keep what they have fetched or compiled. */
const TOOL_FOLDER = /^\.(?:cache|npm|yarn|gradle|m2|cargo|rustup|nuget|dotnet|gem|bundle|pyenv|bun)$|^go$/;

/** The sandbox's throw-away home folder, which lasts for a whole run. */
export class HomeFiles {
  private readonly home: string;
  private readonly madeFiles: MadeFiles;
  private known: Layer = new Map();

  constructor(scratch: string) {
    this.home = join(scratch, "home");
    this.madeFiles = new MadeFiles(this.home, join(scratch, "home-copies"));
  }

  /** Undoes what `work` does to the home folder. */
  async undoAfter<T>(work: () => Promise<T>): Promise<T> {
    const changed = await this.madeFiles.record(await this.list(), this.known);
    this.known = new Map([...this.known, ...changed]);
    const result = await work();
    await this.madeFiles.restore(await this.list(), this.known);
    return result;
  }

  /** Nothing, where there is no sandbox. */
  private async list(): Promise<string[]> {
    const names = await readdir(this.home).catch(() => []);
    return names.filter((name) => !TOOL_FOLDER.test(name));
  }
}
