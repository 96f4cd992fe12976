import type { MemberConfig } from "../../../core/config/workspace.ts";

export type Imported = Partial<MemberConfig> & { name: string };

export interface Conversion {
  repositories: Imported[];
  owner?: string;
  /** The keys that have no counterpart, with * for any repository. */
  dropped: string[];
}
