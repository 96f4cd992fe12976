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
  ["failed", "a whole submission that ended in an error", chunk(submission, "error")],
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

it("gives up on a server that sends nothing but pings", async () => {
  const pings = (response) => {
    const timer = setInterval(() => response.write(": thinking\n\n"), 10);
    response.on("close", () => clearInterval(timer));
  };
  expect(await (await answering(pings, { timeoutSeconds: 0.1 })).agents.run(task())).toMatchObject({
    kind: "timed_out",
  });
});

it("notices a server that drops the oldest message as the conversation grows", async () => {
  const read = {
    tool_calls: [
      { index: 0, id: "1", function: { name: "echo", arguments: JSON.stringify({ text: "word ".repeat(1200) }) } },
    ],
  };
  const turns = [
    [read, 3000],
    [submission, 3900],
  ];
  const { agents } = await answering((response) => {
    const [delta, prompt_tokens] = turns.shift();
    response.end(chunk(delta, "stop") + stream({ choices: [], usage: { prompt_tokens, completion_tokens: 9 } }));
  });
  expect(await agents.run(task({ context: "word ".repeat(2800) }))).toMatchObject({ kind: "too_large" });
});
