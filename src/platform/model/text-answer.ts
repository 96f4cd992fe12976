import { z } from "zod";
import { isRecord, parseJson } from "../../util/json.ts";
import type { ToolCall } from "./tool-calls.ts";

const CLOSING = /^\s*(?:\]\s*)?(?:```|<\/\w+>|\))?\s*$/;
const MAX_TRIES = 200;
const REASONING_TAG = /<\/?(?:\w+:)?(?:think|thinking|thought|reasoning)>|\[\/?THINK\]/g;

/** Where the object that opens at `start` ends, by its brackets alone. */
function endOf(text: string, start: number): number | undefined {
  const token = /"(?:[^"\\]|\\.)*"|[{}]/gs;
  token.lastIndex = start;
  for (let depth = 0, match = token.exec(text); match; match = token.exec(text)) {
    depth += Number(match[0] === "{") - Number(match[0] === "}");
    if (depth === 0) return token.lastIndex;
  }
  return undefined;
}

/** Where the text holds whole objects of JSON. */
function objectSpans(text: string): { start: number; end: number }[] {
  const spans: { start: number; end: number }[] = [];
  const opening = /\{\s*"/g;
  for (let tries = 0, match = opening.exec(text); match && tries < MAX_TRIES; match = opening.exec(text), tries++) {
    const end = endOf(text, match.index);
    if (end === undefined || !isRecord(parseJson(text.slice(match.index, end)))) continue;
    spans.push({ start: match.index, end });
    opening.lastIndex = end;
  }
  return spans;
}

/**
 * Reasoning holds drafts, which are no answer. Its opening tag is missing where the server's template wrote it,
 * and its closing tag where the model stopped early. A tag inside JSON is quoted code, and stays.
 */
function withoutReasoning(text: string): string {
  const objects = objectSpans(text);
  const isQuoted = (at: number): boolean => objects.some(({ start, end }) => start < at && at < end);
  const tags = [...text.matchAll(REASONING_TAG)].filter(({ index }) => !isQuoted(index));
  let spoken = "";
  let from = 0;
  let isReasoning = false;
  for (const { 0: tag, index } of tags) {
    const isClosing = tag.includes("/");
    if (!isReasoning) spoken = isClosing ? "" : spoken + text.slice(from, index);
    isReasoning = !isClosing;
    from = index + tag.length;
  }
  return isReasoning ? spoken : spoken + text.slice(from);
}

/** The objects of JSON that a text gives as its answer: those at its end, and those in a fence that the prompt lacks. */
function answersIn(text: string, prompt: string): Record<string, unknown>[] {
  const found: Record<string, unknown>[] = [];
  const opening = /\{\s*"/g;
  for (let tries = 0, match = opening.exec(text); match && tries < MAX_TRIES; match = opening.exec(text), tries++) {
    const end = endOf(text, match.index);
    // What lies inside an object that never ends is a fragment.
    if (end === undefined) break;
    const json = text.slice(match.index, end);
    const value = parseJson(json);
    opening.lastIndex = end;
    const isSetApart =
      /(?:^|```\w*|<tool_call>)\s*$/.test(text.slice(0, match.index).slice(-40)) && !prompt.includes(json);
    if (isRecord(value) && (isSetApart || CLOSING.test(text.slice(end)))) found.push(value);
  }
  return found;
}

const written = z.looseObject({ name: z.string() });
const several = z.object({ tool_calls: z.array(written) });

/** The tool calls that a model wrote out as text. An object that names no tool is taken for a submission. */
export function callsInText(text: string, prompt: string, submit: string): ToolCall[] {
  return answersIn(withoutReasoning(text), prompt).flatMap((value) => {
    const named = several.safeParse(value).data?.tool_calls ?? [written.safeParse(value).data ?? []].flat();
    const calls = named.map((call) => ({
      id: "",
      name: call.name,
      input: call.arguments ?? call.parameters ?? call.input,
    }));
    return calls.length > 0 ? calls : { id: "", name: submit, input: value[submit] ?? value };
  });
}
