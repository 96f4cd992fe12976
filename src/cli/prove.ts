import { renderProof } from "../core/report/proof-text.ts";
import { renderJson } from "../util/json.ts";
import { hostFor, optionsOf } from "./review.ts";
import type { Terminal } from "./terminal.ts";

export interface ProveFlags {
  base?: string;
  pr?: string;
  config?: string;
  format: "text" | "json";
}

export async function prove(terminal: Terminal, flags: ProveFlags): Promise<void> {
  const host = hostFor(terminal, true);
  const options = await optionsOf(terminal, flags);
  const report = flags.pr
    ? await (await import("./pulls.ts")).proveNamed(host, flags.pr, options)
    : await (await import("./local/prove.ts")).proveLocal(host, options);
  terminal.print(flags.format === "json" ? renderJson(report) : renderProof(report));
  terminal.setStatus(report.proven ? 0 : 1);
}
