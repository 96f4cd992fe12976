import { once } from "node:events";
import { Agent, get } from "node:http";
import { expect, test } from "vitest";
import { installed } from "./setup.ts";

test("the App keeps an idle connection longer than a load balancer's minute", async () => {
  const { server } = await installed();
  // Other tests in this process make `fetch` close each connection.
  const agent = new Agent({ keepAlive: true });
  const [response] = await once(get(`${server.url}/metrics`, { agent }), "response");
  await once(response.resume(), "end");
  agent.destroy();
  expect(response.headers["keep-alive"]).toBe("timeout=75");
});
