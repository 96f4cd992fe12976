import { GoogleAuth } from "google-auth-library";
import type { Environment } from "../../../util/environment.ts";
import { messageOf } from "../../../util/errors.ts";
import { clip, oneLine } from "../../../util/phrases.ts";
import type { Fetch } from "../../network/fetch.ts";
import { LoginError } from "../login.ts";

/** Google's application default credentials: a key file, a federated identity, gcloud's login, or the machine's own. */
export function googleLogin(env: Environment, fetch: Fetch) {
  const auth = new GoogleAuth({
    scopes: ["https://www.googleapis.com/auth/cloud-platform"],
    keyFilename: env.GOOGLE_APPLICATION_CREDENTIALS || undefined,
    clientOptions: { transporterOptions: { fetchImplementation: (url, init) => fetch(String(url), init) } },
  });
  return {
    async headers(): Promise<Record<string, string>> {
      const headers = await auth.getRequestHeaders().catch((error: unknown) => {
        throw new LoginError(
          `There is no login to Google Cloud: ${clip(oneLine(messageOf(error)), 200)}`,
          "Run `gcloud auth application-default login`, or set GOOGLE_APPLICATION_CREDENTIALS.",
        );
      });
      return Object.fromEntries(headers);
    },
    project: (): Promise<string | undefined> => auth.getProjectId().catch(() => undefined),
  };
}
