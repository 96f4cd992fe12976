export interface CheckState {
  /** Absent while in progress. Neutral passes a required check, so it is never for an audit that failed. */
  conclusion?: "success" | "failure" | "cancelled" | "neutral";
  title: string;
  summary: string;
  actions?: { label: string; description: string; identifier: string }[];
}
