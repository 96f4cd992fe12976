import { z } from "zod";

/** Something that a person said in an earlier review. */
export interface Remark {
  author: string;
  body: string;
  /** As path:line, if it sits on the code. */
  place?: string;
  isResolved?: boolean;
}

/** What people say the change is for, and what they have said about it. */
export interface Intent {
  title: string;
  body: string;
  commits: string[];
  branch?: string;
  issues?: { title: string; body: string }[];
  remarks?: Remark[];
}

/** A finding that the team turned down on some pull request of the repository. */
export const dismissalSchema = z.object({ file: z.string(), title: z.string(), reason: z.string() });
export type PastDismissal = z.infer<typeof dismissalSchema>;
