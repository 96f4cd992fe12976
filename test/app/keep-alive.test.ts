import { expect, test } from "vitest";
import { installed } from "./setup.ts";

test("the App keeps an idle connection longer than a load balancer's minute", async () => {
  const { server } = await installed();
  const { headers } = await fetch(`${server.url}/metrics`, { headers: { connection: "keep-alive" } });
  expect(headers.get("keep-alive")).toBe("timeout=75");
});
