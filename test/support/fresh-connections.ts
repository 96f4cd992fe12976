import { Agent, setGlobalDispatcher } from "undici";

/**
 * Gives each `fetch` of this process a connection of its own. The stand-ins run git synchronously, so on a busy machine
 * the App can close an idle connection unseen, and the next webhook or request would be sent on it.
 */
export function useFreshConnections() {
  setGlobalDispatcher(new Agent({ pipelining: 0 }));
}
