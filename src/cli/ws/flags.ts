export interface WsFlags {
  format: "text" | "json";
  dryRun?: boolean;
  yes?: boolean;
  feature?: string;
  tag?: string[];
  repo?: string[];
  pr?: string;
  issue?: string;
  checksOnly?: boolean;
  follow?: boolean;
  lines?: number;
  force?: boolean;
  offline?: boolean;
  dirty?: boolean;
  ordered?: boolean;
  merge?: boolean;
  continue?: boolean;
  abort?: boolean;
  title?: string;
  draft?: boolean;
  merged?: boolean;
}
