import { z } from "zod";
import { DEPTHS, FIX_MODES } from "../core/config/flags.ts";

export const TOKEN_PATH = "/api/runs/token";
export const REPORT_PATH = "/api/runs/report";

const commonSchema = z.object({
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
  command: z.number().optional(),
  /** When the job was asked for. A later stop calls it off, and a later push by a person calls a loop off. */
  since: z.string(),
});

const loopSchema = commonSchema.extend({ updatesPins: z.boolean().optional(), approved: z.array(z.string()) });

/**
 * An audit's payload must never have `approved`. Older Actions ignore fields that they do not know, and take any
 * payload with that field for a loop, which fixes and pushes. Without the field they refuse the payload.
 */
const auditSchema = commonSchema.extend({
  /** `afterLoop` is the number of the last review when the App asked, or 0. */
  audit: z.object({ afterLoop: z.int() }),
});

/** What the App tells a workflow run that it starts. */
export const dispatchPayloadSchema = z.union([auditSchema, loopSchema]);

export type AuditPayload = z.infer<typeof auditSchema>;
export type LoopPayload = z.infer<typeof loopSchema>;
export type DispatchPayload = AuditPayload | LoopPayload;
