/** A failure that the user can act on. The entry points print its cause and remedy, never its stack. */
export class BugteamError extends Error {
  constructor(
    message: string,
    readonly remedy: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
    this.name = new.target.name;
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** One line for a person: the cause, then the remedy. */
export function explain(error: unknown): string {
  if (error instanceof BugteamError) return `${error.message} ${error.remedy}`.trim();
  return `Unexpected error: ${messageOf(error)}. Run again with BUGTEAM_DEBUG=1 and report the output.`;
}

/** The reason of an aborted job. */
export class Stopped extends BugteamError {
  constructor(message = "The run was stopped.") {
    super(message, "");
  }
}
