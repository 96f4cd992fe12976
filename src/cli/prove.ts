import { renderProof } from "../core/report/proof-text.ts";
import { renderJson } from "../util/json.ts";
import { optionsOf, runtimeFor } from "./review.ts";
import type { Terminal } from "./terminal.ts";

export interface ProveFlags {
  base?: string;
  pr?: string;
  config?: string;
  format: "text" | "json";
}

export async function prove(terminal: Terminal, flags: ProveFlags): Promise<void> {
  const runtime = runtimeFor(terminal, true);
  const options = await optionsOf(terminal, flags);
  const report = flags.pr
    ? await (await import("./pulls.ts")).proveNamed(runtime, flags.pr, options)
    : await (await import("./local/prove.ts")).proveLocal(runtime, options);
  terminal.print(flags.format === "json" ? renderJson(report) : renderProof(report));
  terminal.setStatus(report.proven ? 0 : 1);
}
