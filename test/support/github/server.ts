import { once } from "node:events";
import { createServer, type IncomingMessage, type ServerResponse } from "node:http";
import type { AddressInfo } from "node:net";
import { buffer } from "node:stream/consumers";
import { appExchange } from "./apps/exchange.ts";
import { Refusal } from "./errors.ts";
import type { Exchange, Incoming, LoggedRequest, Reply } from "./exchange.ts";
import type { Faults } from "./faults.ts";
import { graphqlExchange } from "./graphql/execute.ts";
import { lfsExchange } from "./hosting/lfs.ts";
import { gitExchange } from "./hosting/smart-http.ts";
import { restExchange } from "./rest/router.ts";
import type { World } from "./state/world.ts";

export async function listen(world: World, faults: Faults) {
  const requests: LoggedRequest[] = [];
  const gitRequests: LoggedRequest[] = [];
  const serving = new Set<Promise<unknown>>();
  let closed = false;

  async function serve(exchange: Exchange): Promise<Reply> {
    // A hook can outlast the test that set it.
    if (closed) return { status: 503 };
    world.sync();
    const work = (async () => exchange.serve())();
    serving.add(work);
    try {
      return await work;
    } catch (error) {
      if (error instanceof Refusal) return error.reply;
      throw error;
    } finally {
      serving.delete(work);
    }
  }

  async function handle(message: IncomingMessage, response: ServerResponse) {
    const raw = await buffer(message).catch(() => undefined);
    if (!raw) return;
    const { method = "GET", headers } = message;
    const url = new URL(`${world.url}${message.url}`);
    const exchange = understand(world, { method, url, headers, raw });
    const request: LoggedRequest = {
      git: false,
      method,
      query: Object.fromEntries(url.searchParams),
      login: world.tokens.find(headers.authorization)?.login,
      status: 0,
      time: Date.now(),
      ...exchange.facts,
    };
    (request.git ? gitRequests : requests).push(request);

    const reply = await faults.apply(request, () => serve(exchange)).catch(crashed);
    if (reply === "drop") return void response.destroy();
    request.status = reply.status;
    send(response, reply);
  }

  const crashed = (error: unknown): Reply => ({ status: 500, body: { message: world.report(error) } });

  const server = createServer((message, response) => {
    handle(message, response).catch((error) => send(response, crashed(error)));
  });
  // Closing an idle connection just as a client reuses it would be a fault that no test asked for.
  server.keepAliveTimeout = 0;
  await once(server.listen(0, "127.0.0.1"), "listening");

  return {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    gitRequests,
    async close() {
      closed = true;
      const stopped = new Promise((resolve) => server.close(resolve));
      server.closeAllConnections();
      await Promise.allSettled([stopped, ...serving]);
    },
  };
}

function understand(world: World, incoming: Incoming): Exchange {
  if (incoming.url.pathname === "/api/graphql" && incoming.method === "POST") return graphqlExchange(world, incoming);
  return (
    gitExchange(world, incoming) ??
    lfsExchange(world, incoming) ??
    appExchange(world, incoming) ??
    restExchange(world, incoming)
  );
}

function send(response: ServerResponse, { status, headers = {}, body }: Reply) {
  const verbatim = typeof body === "string" || Buffer.isBuffer(body);
  response.statusCode = status;
  response.setHeader("content-type", `${verbatim ? "text/plain" : "application/json"}; charset=utf-8`);
  for (const [name, value] of Object.entries(headers)) response.setHeader(name, value);
  response.end(verbatim ? body : JSON.stringify(body));
}
