import type { Credentials } from "../git/remote.ts";

export interface Grant {
  token: string;
  /** In milliseconds since 1970. */
  expiresAt: number;
}

/** Long enough for a slow fetch to finish on the token it began with. */
const MARGIN_MS = 5 * 60_000;

/** Credentials that ask for a new grant when the old one is about to end, or has been refused. */
export function renewing(ask: () => Promise<Grant>): Credentials {
  let current: Promise<Grant> | undefined;
  const renew = (): Promise<Grant> => {
    const asked = ask();
    current = asked;
    asked.catch(() => {
      if (current === asked) current = undefined;
    });
    return asked;
  };
  return {
    async token() {
      const held = await current;
      return (held && held.expiresAt - Date.now() > MARGIN_MS ? held : await renew()).token;
    },
    renew: () => renew().then(() => true),
  };
}
