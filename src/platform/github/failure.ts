import { z } from "zod";
import { BugteamError, messageOf } from "../../util/errors.ts";
import { clip, oneLine } from "../../util/phrases.ts";

/** After an `uncertain` failure, a write may or may not have been stored. After the others it was not. */
export type FailureKind = "unauthorized" | "forbidden" | "missing" | "refused" | "throttled" | "uncertain";

export class GitHubError extends BugteamError {
  constructor(
    readonly kind: FailureKind,
    message: string,
    remedy: string,
  ) {
    super(message, remedy);
  }
}

/** A lock on a conversation keeps out every bot, whatever its token may do. */
export class ConversationLocked extends GitHubError {}

/** GitHub has no code for a lock: a comment gets 403 with the first text, and a review 422 with the second. */
const LOCKED = /issue is locked|lock prevents review/i;
const UNLOCK = 'Its conversation is locked. Choose "Unlock conversation" on GitHub, and start Bugteam again.';

export function isFailure(error: unknown, ...kinds: FailureKind[]): error is GitHubError {
  return error instanceof GitHubError && (kinds.length === 0 || kinds.includes(error.kind));
}

/** What a request is for, in the words of a message, and the permission that it takes. */
export interface Purpose {
  to: string;
  needs: string;
}

const detail = z.union([z.string(), z.object({ message: z.string().optional(), type: z.string().optional() })]);
export const complaintSchema = z
  .object({ message: z.string().optional(), errors: z.array(detail).optional() })
  .catch({});
const octokitError = z.object({
  status: z.number().optional(),
  response: z.object({ data: z.unknown().optional() }).optional(),
  errors: z.array(detail).optional(),
});

export function complaintText({ message, errors = [] }: z.infer<typeof complaintSchema>): string {
  const details = errors.map((error) => (typeof error === "string" ? error : error.message));
  return clip(oneLine([message, ...details].filter(Boolean).join(": ")), 400).replace(/\.$/, "");
}

const BY_STATUS: Record<number, FailureKind> = { 401: "unauthorized", 403: "forbidden", 404: "missing" };
const BY_TYPE: Record<string, FailureKind> = {
  FORBIDDEN: "forbidden",
  INSUFFICIENT_SCOPES: "forbidden",
  NOT_FOUND: "missing",
  UNPROCESSABLE: "refused",
  STALE_DATA: "refused",
};

export function toGitHubError(error: unknown, { to, needs }: Purpose, apiUrl: string): BugteamError {
  const cause = error instanceof Error ? error.cause : undefined;
  for (const known of [error, cause]) if (known instanceof BugteamError) return known;
  const { status, response, errors } = octokitError.catch({}).parse(error);
  const said = complaintText(errors ? { errors } : complaintSchema.parse(response?.data));
  const [first] = errors ?? [];
  let kind = typeof first === "object" ? BY_TYPE[first.type ?? ""] : BY_STATUS[status ?? 0];
  kind ??= status && status >= 400 && status < 500 ? "refused" : "uncertain";
  const remedies: Record<FailureKind, string> = {
    unauthorized: "The token is wrong or has expired; check GITHUB_TOKEN.",
    forbidden: `Give the token the "${needs}" permission.`,
    missing: `Check the name, and that the token has "${needs}" there.`,
    refused: "",
    throttled: "Try again later.",
    uncertain: `Check that ${apiUrl} is up, and try again.`,
  };
  const answer =
    response && status ? `GitHub answered ${status}${said && ` (${said})`}` : said || oneLine(messageOf(error));
  if (LOCKED.test(said)) return new ConversationLocked("forbidden", `Cannot ${to}: ${answer}.`, UNLOCK);
  return new GitHubError(kind, `Cannot ${to}: ${answer}.`, remedies[kind]);
}
