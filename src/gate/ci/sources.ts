import type { Config } from "../../core/config/schema.ts";
import type { Files } from "../../platform/git/tree.ts";

export interface CiSources {
  /** The tree that is tested. */
  files: Files;
  /** The tip of the base, whose workflows are read. */
  trusted: Files;
  settings: Partial<Config["gate"]>;
}
