import { setImmediate as nextTurn } from "node:timers/promises";
import { cached } from "../../util/collections.ts";
import type { Environment } from "../../util/environment.ts";
import { authorityFiles } from "./certificates.ts";
import { proxyFor } from "./proxy.ts";

export type Fetch = (url: string | URL, init?: RequestInit) => Promise<Response>;

/** Connections are kept for the whole process. */
const routes = new Map<string, Promise<typeof fetch>>();

/**
 * A server may have closed a kept connection while this process was busy. A request sent on that connection fails, and a
 * write cannot simply be repeated. Two turns of the event loop hold one whole poll of the sockets, which drops the dead ones.
 */
async function noticeClosedConnections(): Promise<void> {
  await nextTurn();
  await nextTurn();
}

/**
 * The way out for every request: it honours the proxy variables and further certificate authorities. Node's own `fetch`
 * gives up after five minutes of silence, which `isPatient` lifts.
 */
export function fetchIn(env: Environment, { isPatient = false } = {}): Fetch {
  return async (url, init) => {
    const address = new URL(url);
    const proxy = proxyFor(address, env);
    const files = [address.protocol, proxy].some((one) => one?.startsWith("https:")) ? authorityFiles(env) : [];
    await noticeClosedConnections();
    if (!proxy && files.length === 0 && !isPatient) return fetch(url, init);
    const route = cached(routes, JSON.stringify([proxy, files]), async () =>
      (await import("./dispatcher.ts")).fetchThrough(proxy, files),
    );
    return (await route)(url, init);
  };
}
