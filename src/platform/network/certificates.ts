import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cached } from "../../util/collections.ts";
import { type Environment, temporaryFolder } from "../../util/environment.ts";

const VARIABLES = ["NODE_EXTRA_CA_CERTS", "SSL_CERT_FILE", "GIT_SSL_CAINFO", "CURL_CA_BUNDLE"];

/** The files of further certificate authorities. As in Node, one that is missing is passed over. */
export function authorityFiles(env: Environment): string[] {
  return [...new Set(VARIABLES.flatMap((name) => env[name] || []))].filter((path) => existsSync(path));
}

/** Node's own authorities, and the further ones. */
export async function authorities(files: readonly string[]): Promise<string[]> {
  const { rootCertificates } = await import("node:tls");
  return [...rootCertificates, ...files.map((path) => readFileSync(path, "utf8"))];
}

const bundles = new Map<string, Promise<string>>();

/** One file with all of them, which is how git takes them. It lasts as long as the process. */
export function authorityBundle(env: Environment): Promise<string> {
  const files = authorityFiles(env);
  return cached(bundles, files.join("\0"), async () => {
    const folder = mkdtempSync(join(temporaryFolder(env), "bugteam-authorities-"));
    process.once("exit", () => rmSync(folder, { recursive: true, force: true }));
    writeFileSync(join(folder, "all.pem"), (await authorities(files)).join("\n"));
    return join(folder, "all.pem");
  });
}
