import assert from "node:assert/strict";
import { existsSync, readdirSync, rmSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as sleep } from "node:timers/promises";
import { afterwards } from "../support/afterwards.ts";
import { BUILD, startNode } from "../support/process.ts";
import { Project } from "../support/project.ts";
import { unpack } from "./contract-pairs.ts";
import { type Figure, median, timed } from "./figure.ts";

const UPGRADES = [
  ["semver", "7.5.4", "7.6.3"],
  ["commander", "12.0.0", "12.1.0"],
  ["express", "4.18.2", "4.19.2"],
];
const ENDINGS = {
  submit_review: { findings: [], residual_risks: [], testing_gaps: [] },
  task_done: { state: "DONE" },
};

/** A chat-completions server for both tools, which finds nothing. A streamed answer begins after a fifth of the call. */
async function quietModel(callMs: number) {
  const prompts: string[] = [];
  const server = createServer(async (request, response) => {
    const { tools = [], messages, stream, model } = JSON.parse(await text(request));
    const texts = messages.map(({ content }) =>
      Array.isArray(content) ? content.map((part) => part.text).join("") : content,
    );
    prompts.push([JSON.stringify(tools), ...texts].join("\n"));
    const name = Object.keys(ENDINGS).find((one) => tools.some((tool) => tool.function.name === one));
    const call = name && {
      index: 0,
      id: "call_1",
      type: "function",
      function: { name, arguments: JSON.stringify(ENDINGS[name]) },
    };
    const message = { role: "assistant", ...(call ? { tool_calls: [call] } : { content: "[]" }) };
    const finish_reason = call ? "tool_calls" : "stop";
    const usage = { prompt_tokens: Math.ceil(prompts.at(-1).length / 4), completion_tokens: 20 };
    const event = (fields: object) => `data: ${JSON.stringify({ id: "1", model, ...fields })}\n\n`;
    await sleep(callMs / 5);
    if (stream)
      response
        .writeHead(200, { "content-type": "text/event-stream" })
        .write(event({ choices: [{ index: 0, delta: message }] }));
    await sleep((callMs * 4) / 5);
    if (stream)
      return void response.end(
        `${event({ choices: [{ index: 0, delta: {}, finish_reason }], usage })}data: [DONE]\n\n`,
      );
    response.writeHead(200, { "content-type": "application/json" });
    response.end(JSON.stringify({ id: "1", model, choices: [{ index: 0, message, finish_reason }], usage }));
  });
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  afterwards(() => void server.close().closeAllConnections());
  return { prompts, url: `http://127.0.0.1:${(server.address() as AddressInfo).port}/v1` };
}

/** In tokens of four characters. What a prompt shares with an earlier one, from its start, costs a tenth. */
function billed(prompts: string[]): number {
  const sharedBy = (a: string, b: string) => {
    let length = 0;
    while (length < a.length && a[length] === b[length]) length++;
    return length;
  };
  const costs = prompts.map(
    (prompt, index) =>
      prompt.length - 0.9 * Math.max(0, ...prompts.slice(0, index).map((earlier) => sharedBy(prompt, earlier))),
  );
  return costs.reduce((sum, cost) => sum + cost, 0) / 4;
}

function upgradeOf([name, ...versions]: string[]): Project {
  const project = Project.with({});
  for (const version of versions) {
    if (version === versions[1]) project.git("switch", "--quiet", "--create", "upgrade");
    for (const entry of readdirSync(project.dir))
      if (entry !== ".git") rmSync(join(project.dir, entry), { recursive: true });
    unpack(`${name}@${version}`, project.dir, []);
    project.commit({}, `Release ${version}`);
  }
  return project;
}

/** `folder` is where the peer has been installed with npm. */
export async function peerBench(folder: string): Promise<Figure[]> {
  const peer = join(folder, "node_modules/@alibaba-group/open-code-review/bin/ocr.js");
  assert(
    existsSync(peer),
    `Run this first: npm install --prefix ${folder} --ignore-scripts @alibaba-group/open-code-review@1.12`,
  );
  const projects = UPGRADES.map(upgradeOf);
  const commands = (url: string) => [
    {
      args: [`${BUILD}/dist/cli.js`, "audit", "--base", "main", "--fresh"],
      env: { BUGTEAM_MODEL: "compatible/quiet", BUGTEAM_MODEL_URL: url },
    },
    {
      args: [peer, "review", "--from", "main", "--to", "upgrade"],
      env: {
        OCR_NO_UPDATE: "1",
        OCR_LLM_URL: `${url}/chat/completions`,
        OCR_LLM_TOKEN: "none",
        OCR_LLM_MODEL: "quiet",
        OCR_USE_ANTHROPIC: "false",
      },
    },
  ];

  /** For each tool, and in it for each upgrade. The tools take turns. */
  async function measure(callMs: number, runs: number) {
    const model = await quietModel(callMs);
    const results = [[], []] as { seconds: number; tokens: number }[][];
    for (const project of projects) {
      const samples = [[], []] as typeof results;
      for (let run = 0; run < runs; run++) {
        for (const [tool, { args, env }] of commands(model.url).entries()) {
          model.prompts.length = 0;
          const { seconds, result } = await timed(() => startNode(args, project.dir, { ...project.env, ...env }));
          assert(result.status === 0 && model.prompts.length > 0, result.stdout + result.stderr);
          samples[tool].push({ seconds, tokens: billed(model.prompts) });
        }
      }
      for (const [tool, own] of samples.entries())
        results[tool].push({ seconds: median(own.map(({ seconds }) => seconds)), tokens: own[0].tokens });
    }
    return results;
  }

  function figure(
    name: string,
    results: Awaited<ReturnType<typeof measure>>,
    key: "seconds" | "tokens",
    limit: number,
  ): Figure {
    const [ours, theirs] = results.map((all) => all.reduce((sum, one) => sum + one[key], 0));
    const each = (tool: number) =>
      `${results[tool].map((one) => one[key].toFixed(key === "seconds" ? 2 : 0)).join(" + ")} ${key}`;
    return {
      name,
      value: `${(ours / theirs).toFixed(2)} ×, ${each(0)}`,
      baseline: each(1),
      target: `≤ ${limit} ×`,
      met: ours <= limit * theirs,
    };
  }
  const [slow, instant] = [await measure(2000, 3), await measure(0, 7)];
  return [
    figure("Time against Open Code Review, at 2 s a call", slow, "seconds", 0.8),
    figure("Time against Open Code Review, with an instant model", instant, "seconds", 2),
    figure("Billed input against Open Code Review", slow, "tokens", 1),
  ];
}
