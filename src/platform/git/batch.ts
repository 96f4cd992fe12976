import type { ChildProcessWithoutNullStreams } from "node:child_process";
import { Socket } from "node:net";
import { type Git, gitFailure } from "./git.ts";

const IDLE_MS = 10_000;

/** How long the first answer in `output` is, or undefined while that cannot be told. */
export type AnswerLength = (output: Buffer) => number | undefined;

export const oneLineEach: AnswerLength = (output) => output.indexOf(10) + 1 || undefined;

interface Question {
  resolve(answer: Buffer): void;
  reject(error: unknown): void;
}

/** A git command in batch mode, which answers many questions in order. It starts when asked and ends when idle. */
export class GitBatch {
  private running: { child: ChildProcessWithoutNullStreams; waiting: Set<Question> } | undefined;
  private idle: NodeJS.Timeout | undefined;

  constructor(
    private readonly git: Git,
    private readonly args: readonly string[],
    private readonly lengthOf: AnswerLength = oneLineEach,
  ) {}

  ask(question: string | Buffer): Promise<Buffer> {
    this.running ??= this.start();
    const { child, waiting } = this.running;
    clearTimeout(this.idle);
    if (waiting.size === 0) keepAlive(child, true);
    // Questions of one turn go out in one write.
    if (!child.stdin.writableCorked) {
      child.stdin.cork();
      process.nextTick(() => child.stdin.uncork());
    }
    child.stdin.write(question);
    return new Promise((resolve, reject) => waiting.add({ resolve, reject }));
  }

  private start(): NonNullable<GitBatch["running"]> {
    const child = this.git.start(this.args, { env: { GIT_FLUSH: "1" } });
    const waiting = new Set<Question>();
    const retire = (): void => {
      if (this.running?.child === child) this.running = undefined;
      child.stdin.end();
    };
    const fail = (error: unknown): void => {
      retire();
      for (const question of waiting) question.reject(error);
      waiting.clear();
    };

    let chunks: Buffer[] = [];
    let missing = 0;
    child.stdout.on("data", (chunk: Buffer) => {
      chunks.push(chunk);
      missing -= chunk.length;
      if (missing > 0) return;
      let output = Buffer.concat(chunks);
      for (const question of waiting) {
        const length = this.lengthOf(output);
        missing = (length ?? 0) - output.length;
        if (length === undefined || missing > 0) break;
        waiting.delete(question);
        question.resolve(output.subarray(0, length));
        output = output.subarray(length);
      }
      chunks = [output];
      if (waiting.size > 0) return;
      keepAlive(child, false);
      this.idle = setTimeout(retire, IDLE_MS).unref();
    });

    let stderr = "";
    child.stderr.on("data", (chunk: Buffer) => {
      stderr = (stderr + chunk.toString()).slice(-8000);
    });
    child.stdin.on("error", () => {});
    child.on("error", (error) => fail(this.git.cannotStart(error)));
    child.on("close", () => fail(gitFailure({ stderr, timedOut: false })));
    return { child, waiting };
  }
}

/** An idle batch must not keep Bugteam running. Git ends when its input closes. */
function keepAlive(child: ChildProcessWithoutNullStreams, isKept: boolean): void {
  const sockets = [child.stdin, child.stdout, child.stderr].filter((stream) => stream instanceof Socket);
  for (const handle of [child, ...sockets]) {
    if (isKept) handle.ref();
    else handle.unref();
  }
}
