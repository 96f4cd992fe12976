import { mkdtemp, realpath } from "node:fs/promises";
import { delimiter, join } from "node:path";
import { z } from "zod";
import { prompt } from "../../../util/assets.ts";
import { cached } from "../../../util/collections.ts";
import { temporaryFolder } from "../../../util/environment.ts";
import { BugteamError } from "../../../util/errors.ts";
import { parseJson } from "../../../util/json.ts";
import { tail } from "../../../util/phrases.ts";
import { removeFolder } from "../../git/worktree.ts";
import { pathsNamedIn } from "../../shell/named-paths.ts";
import type { ShellResult } from "../../shell/process.ts";
import { createShell } from "../../shell/shell.ts";
import type { Backend } from "../backend.ts";
import type { ModelConversation } from "../conversation.ts";
import { type Endpoint, readerOf } from "../endpoint.ts";
import { likelyTokens, NO_TOKENS } from "../tokens.ts";
import { readOnlyCopy } from "./read-only-copy.ts";

/** The caller's watch for silence ends it long before. */
const LONGEST_SECONDS = 24 * 3600;
/** Agents that are asked for JSON output wrap their answer like this. */
const envelope = z.union([
  z.object({ result: z.string() }).transform(({ result }) => result),
  z.object({ response: z.string() }).transform(({ response }) => response),
]);

function briefOf(conversation: ModelConversation): string {
  const described = conversation.tools.map(
    ({ name, description, schema }) => `- \`${name}\`: ${description} Input: ${JSON.stringify(schema)}`,
  );
  const turns = conversation.transcript().map(({ role, text }, index) => {
    if (index < 2) return text;
    return prompt(role === "assistant" ? "agent/command-said" : "agent/command-told", { text });
  });
  return prompt("agent/command", {
    conversation: turns.join("\n\n"),
    submit: conversation.tools.at(-1)?.name ?? "",
    tools: described.join("\n"),
  });
}

/** A coding agent in a model's place. Each step is one run, in a read-only copy of the code. */
export function commandBackend({ env }: Endpoint): Backend {
  const read = readerOf(env);
  const command = read("BUGTEAM_MODEL_COMMAND") ?? "";
  const passEnv = read("BUGTEAM_MODEL_COMMAND_ENV")?.split(/[\s,]+/) ?? [];
  const writable = read("BUGTEAM_MODEL_COMMAND_WRITABLE")?.split(delimiter) ?? [];
  /** Reviewers that run at the same time share a copy. */
  const copies = new Map<string, { folder: Promise<string>; users: number }>();

  async function run({ files }: ModelConversation, input: string, signal: AbortSignal): Promise<ShellResult> {
    const scratch = await realpath(await mkdtemp(join(temporaryFolder(env), "bugteam-scratch-")));
    const key = files?.id ?? "";
    const copy = cached(copies, key, () => ({ folder: readOnlyCopy(files, env), users: 0 }));
    copy.users++;
    try {
      const shell = await createShell({ env, sandbox: "auto", passEnv, scratch, toolPaths: [], toolVariables: [] });
      const reach = { cwd: await copy.folder, isReadOnly: true, readable: pathsNamedIn([command], env), writable };
      return await shell.run(command, { ...reach, input, signal, timeoutSeconds: LONGEST_SECONDS });
    } finally {
      if (--copy.users === 0) {
        copies.delete(key);
        await removeFolder(await copy.folder);
      }
      await removeFolder(scratch);
    }
  }

  return async (conversation, { signal }) => {
    const input = briefOf(conversation);
    try {
      const { ok, exitCode, stdout, output } = await run(conversation, input, signal);
      const said = tail(output.replace(input.trim(), "").trim(), 250);
      if (exitCode === 126 || exitCode === 127)
        throw new BugteamError(`The model's command could not be started: ${said}.`, "Check BUGTEAM_MODEL_COMMAND.");
      if (!ok) throw new Error(`its command exited with status ${exitCode} (${said})`);
      // Some agents repeat their prompt, which holds text that the change's author wrote.
      const text = envelope.safeParse(parseJson(stdout)).data ?? stdout.replace(input.trim(), "");
      const used = { ...NO_TOKENS, input: likelyTokens(input), output: likelyTokens(text) };
      const turn = { role: "assistant" as const, content: text.trim() };
      return { ok: true, stop: "stop", calls: [], text, said: turn, promptTokens: undefined, used };
    } catch (error) {
      return { ok: false, error, used: NO_TOKENS };
    }
  };
}
