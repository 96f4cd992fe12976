import { deflateRawSync, inflateRawSync } from "node:zlib";
import { z } from "zod";
import { findingSchema, SEVERITIES } from "../core/findings/finding.ts";
import { VERDICTS } from "../core/findings/verdict.ts";
import { fixSchema } from "../core/report/schema.ts";
import { oid as sha } from "../platform/github/shapes.ts";
import { BugteamError } from "../util/errors.ts";

const VERSION = 1;
const MAX_INFLATED_BYTES = 16 * 1024 * 1024;
/** Only the very end of a text counts, on a line of its own, so that a quoted marker is none. */
const MARKER = /(?:^|\n)<!-- bugteam:(\w+) v(\d+) ([A-Za-z0-9+/=]+) -->\s*$/;

/** What one job has spent so far, in US dollars. Null if a model's price is unknown. */
const jobCost = z.object({ job: z.string(), usd: z.number().nonnegative().nullable() });
export type JobCost = z.infer<typeof jobCost>;

const SCHEMAS = {
  /** Ends a loop's review. */
  review: z.object({
    loop: z.int(),
    sha,
    mergeBase: sha,
    basis: z.string().optional(),
    /** Tells this review from another process's review of the same loop. */
    nonce: z.string(),
    verdict: z.enum(VERDICTS),
    checksOnly: z.boolean(),
    /** No reviewer failed. */
    isComplete: z.boolean(),
    findings: z.array(findingSchema),
    /** Not every open finding fitted. */
    partial: z.boolean(),
    /** The fingerprints that people had dismissed by then. */
    dismissed: z.array(z.string()),
    /** The ids of the minor findings that the body gives in full. Absent from older releases, which gave all. */
    explained: z.array(z.string()).optional(),
    // The rest is for statistics, and absent from older releases.
    blockOn: z.enum(SEVERITIES).optional(),
    /** The `as` of each closure in this audit, by fingerprint. Any text is read, so that a later release can add one. */
    closed: z.record(z.string(), z.string()).optional(),
    /** The fingerprints of the findings that a test has shown, where the test itself did not fit. */
    reproduced: z.array(z.string()).optional(),
    cost: jobCost.optional(),
  }),
  /** Ends the first comment of a finding's thread. */
  finding: z.object({ id: z.string(), fingerprint: z.string() }),
  /** Ends anything else that must be written only once. */
  once: z.object({
    key: z.string(),
    /** The commit that this reply says fixed its thread's finding. */
    fixedIn: sha.optional(),
    /** What a person decided about findings, by fingerprint. */
    decisions: z
      .array(z.object({ fingerprint: z.string(), by: z.string(), reason: z.string(), issue: z.int().optional() }))
      .optional(),
  }),
  /** Ends the status comment. It is written ahead of each step that a crash could leave half done. */
  status: z.object({
    /** Set while a job works. `sha` is where it may have a check run open. */
    running: z.object({ mode: z.enum(["audit", "run"]), sha, since: z.string() }).optional(),
    /** The last commit that Bugteam set out to push, and the replies that are due if it arrived. */
    push: z
      .object({
        loop: z.int(),
        isUndo: z.boolean().optional(),
        parent: sha,
        tree: sha,
        fixes: z.array(fixSchema.extend({ fingerprint: z.string() })),
      })
      .optional(),
    /** The commits that fixed findings which have no thread to say so in, latest last. */
    fixed: z.array(z.object({ fingerprint: z.string(), commit: sha })).optional(),
    /** A later commit with the same diff, for which the review of this loop stands too. */
    carried: z.object({ loop: z.int(), sha, mergeBase: sha }).optional(),
    /** How the gate fared on a commit with its providers' old releases, after the providers had merged. */
    tried: z.object({ sha, hasPassed: z.boolean() }).optional(),
    /** The App's dispatch that the last job carried out to its end. */
    dispatch: z.string().optional(),
    /** What each job has spent, latest last. */
    costs: z.array(jobCost).optional(),
    /** The comments whose commands have been carried out, latest last. */
    commands: z.array(z.number()),
  }),
};

export type MarkerKind = keyof typeof SCHEMAS;
export type Marker<Kind extends MarkerKind> = z.infer<(typeof SCHEMAS)[Kind]>;

export function marker<Kind extends MarkerKind>(kind: Kind, data: Marker<Kind>): string {
  return `<!-- bugteam:${kind} v${VERSION} ${deflateRawSync(JSON.stringify(data)).toString("base64")} -->`;
}

/** Whether the text looks like one of Bugteam's, whoever wrote it. */
export function endsInMarker(body: string): boolean {
  return MARKER.test(body);
}

/** The caller must know that Bugteam wrote `body`. A damaged marker counts as none. */
export function readMarker<Kind extends MarkerKind>(kind: Kind, body: string): Marker<Kind> | undefined {
  const [, found, version, payload = ""] = MARKER.exec(body) ?? [];
  if (found !== kind) return undefined;
  if (Number(version) > VERSION) {
    throw new BugteamError("A newer version of Bugteam has worked on this pull request.", "Upgrade this one.");
  }
  try {
    const json = inflateRawSync(Buffer.from(payload, "base64"), { maxOutputLength: MAX_INFLATED_BYTES });
    return SCHEMAS[kind].parse(JSON.parse(json.toString())) as Marker<Kind>;
  } catch {
    return undefined;
  }
}
