import { Agent, ProxyAgent, fetch as undiciFetch } from "undici";
import { authorities } from "./certificates.ts";

/** A `fetch` that has no time limits of its own, once it is connected. Callers bring theirs. */
export async function fetchThrough(proxy: string | undefined, authorityFiles: string[]): Promise<typeof fetch> {
  const tls = authorityFiles.length > 0 ? { ca: await authorities(authorityFiles) } : {};
  const patient = { headersTimeout: 0, bodyTimeout: 0 };
  const dispatcher = proxy
    ? new ProxyAgent({ ...patient, ...addressAndLogin(proxy), requestTls: tls, proxyTls: tls })
    : new Agent({ ...patient, connect: tls });
  // The package's classes are Node's own in all but name.
  const send = undiciFetch as unknown as (input: unknown, init: object) => Promise<Response>;
  return (input, init) => send(input, { ...init, headers: [...new Headers(init?.headers)], dispatcher });
}

function addressAndLogin(proxy: string): { uri: string; token?: string } {
  const { origin, username, password } = new URL(proxy);
  const login = Buffer.from(`${decodeURIComponent(username)}:${decodeURIComponent(password)}`).toString("base64");
  return { uri: origin, ...(username && { token: `Basic ${login}` }) };
}
