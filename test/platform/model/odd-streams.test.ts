import { once } from "node:events";
import { createServer } from "node:http";
import { expect, it, onTestFinished } from "vitest";
import { ANSWERED, agentsFor, DONE, task } from "./setup.ts";

const stream = (...events: unknown[]) => events.map((event) => `data: ${JSON.stringify(event)}\n\n`).join("");
const chunk = (delta: object, finish_reason: string | null) =>
  stream({ choices: [{ index: 0, delta, finish_reason }] });
const submission = {
  tool_calls: [
    {
      index: 0,
      id: "1",
      type: "function",
      function: { name: "submit_review", arguments: JSON.stringify(DONE.submit) },
    },
  ],
};

async function answering(respond, options = {}) {
  const server = createServer((request, response) => request.resume().on("end", () => respond(response)));
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close().closeAllConnections());
  return agentsFor(
    { BUGTEAM_MODEL: "compatible/x", BUGTEAM_MODEL_URL: `http://127.0.0.1:${server.address().port}/v1` },
    options,
  );
}

it.each([
  ["cut_off", "a whole submission that stopped at the limit", chunk(submission, "length")],
  ["failed", "a whole submission with no stop reason", chunk(submission, null)],
  ["refused", "a refusal that stops normally", chunk({ refusal: "No." }, "stop")],
  ["failed", "a web page", "<html>Welcome</html>"],
])("is %s on %s", async (kind, _, body) => {
  const { agents } = await answering((response) => response.end(body));
  expect(await agents.run(task())).toMatchObject({ kind });
});

it("estimates the usage that a server leaves out", async () => {
  const { agents, spending } = await answering((response) => response.end(chunk(submission, "stop")));
  expect(await agents.run(task())).toEqual(ANSWERED);
  expect(spending.usage().inputTokens).toBeGreaterThan(0);
  expect(spending.usage().outputTokens).toBeGreaterThan(0);
});

it("waits beyond the time limit while the server sends pings", async () => {
  const pings = (response) => {
    const timer = setInterval(() => response.write(": thinking\n\n"), 50);
    setTimeout(() => response.end(clearInterval(timer) ?? chunk(submission, "stop")), 2500);
  };
  const { agents, spending } = await answering(pings, { timeoutSeconds: 1.5 });
  expect([await agents.run(task()), spending.usage().calls]).toEqual([ANSWERED, 1]);
});
