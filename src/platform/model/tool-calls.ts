import { prompt } from "../../util/assets.ts";
import { messageOf } from "../../util/errors.ts";
import type { AgentTask } from "./agent.ts";
import { readArguments } from "./read-arguments.ts";

export interface ToolCall {
  id: string;
  name: string;
  input: unknown;
}

export interface ToolResult {
  call: ToolCall;
  text: string;
  isError: boolean;
}

/** One after another, as a later call may build on an earlier one's edit. */
export async function runToolCalls(calls: ToolCall[], task: AgentTask<unknown>): Promise<ToolResult[]> {
  const results: ToolResult[] = [];
  for (const call of calls) {
    results.push(await runToolCall(call, task));
    task.signal.throwIfAborted();
  }
  return results;
}

async function runToolCall(call: ToolCall, task: AgentTask<unknown>): Promise<ToolResult> {
  const { name } = call;
  const failed = (text: string) => ({ call, text, isError: true });
  const tool = task.tools.find((offered) => offered.name === name);
  if (!tool) {
    const tools = [...task.tools, task.submit].map((offered) => offered.name).join(", ");
    return failed(prompt("agent/unknown-tool", { name, tools }));
  }
  const input = readArguments(call.input, tool.input, tool.input);
  if (!input.ok) return failed(prompt("agent/bad-input", { name, problem: input.problem }));
  try {
    const text = await tool.run(input.value);
    return { call, text: text.trim() ? text : prompt("agent/no-output"), isError: false };
  } catch (error) {
    return failed(prompt("agent/tool-failed", { message: messageOf(error) }));
  }
}
