import { z } from "zod";
import { DEPTHS, FIX_MODES } from "../core/config/flags.ts";

export const TOKEN_PATH = "/api/runs/token";
export const REPORT_PATH = "/api/runs/report";

/** What the App tells a workflow run that it starts. */
export const dispatchPayloadSchema = z.object({
  dispatch: z.string(),
  /** Without a URL, the run works with the job's own token. */
  app: z.object({ login: z.string(), url: z.url().optional() }),
  /** The App concludes the check when the run ends. The job's own token would make a second check, which the App cannot turn. */
  leavesCheck: z.boolean().optional(),
  flags: z.object({
    depth: z.enum(DEPTHS).optional(),
    fix: z.enum(FIX_MODES).optional(),
    maxLoops: z.int().positive().optional(),
    maxCost: z.number().positive().optional(),
    fresh: z.boolean().optional(),
    reproduce: z.boolean().optional(),
    checksOnly: z.boolean().optional(),
    plan: z.string().optional(),
  }),
  updatesPins: z.boolean().optional(),
  approved: z.array(z.string()),
  command: z.number().optional(),
  /** When the loop was asked for. A later push by a person, or a later stop, calls it off. */
  since: z.string(),
});

export type DispatchPayload = z.infer<typeof dispatchPayloadSchema>;
