import { spawn } from "node:child_process";
import { StringDecoder } from "node:string_decoder";
import { stripVTControlCharacters } from "node:util";
import { BugteamError } from "../../util/errors.ts";
import { Prefix, Transcript } from "./capture.ts";

const DEFAULT_STDOUT_BYTES = 64 * 1024 * 1024;
const LOG_BYTES = 32 * 1024 * 1024;
/** How long to wait for pipes held open by a process that has left the group. */
const DRAIN_MS = 1000;

export interface ProcessOptions {
  cwd: string;
  timeoutSeconds: number;
  signal: AbortSignal;
  input?: string;
  maxStdoutBytes?: number;
  onOutput?(text: string): void;
}

export interface ShellResult {
  ok: boolean;
  /** Null when a signal ended it. */
  exitCode: number | null;
  timedOut: boolean;
  stdout: string;
  stdoutTruncated: boolean;
  /** Both streams as they arrived: bounded, and without terminal codes. */
  output: string;
  /** The same, in full. */
  log: string;
  seconds: number;
  /** Something that a command with `keepsProcesses` started is still running. */
  hasLeftProcesses?: boolean;
}

const liveGroups = new Set<number>();

function killGroup(pid: number | undefined): void {
  // Only once: afterwards the number may belong to someone else.
  if (pid === undefined || !liveGroups.delete(pid)) return;
  try {
    process.kill(-pid, "SIGKILL");
  } catch {
    // Nothing is left in the group.
  }
}

// A group of its own would otherwise outlive us.
process.once("exit", () => liveGroups.forEach(killGroup));

/**
 * Runs a program in its own process group, and ends the whole group however the program ends. With `onHeld`, the
 * program may write a status to descriptor 3 and stay. That gives the result, and `onHeld` gets the way to end the group.
 */
export function runProcess(
  [program, ...args]: readonly [string, ...string[]],
  env: Record<string, string>,
  { cwd, timeoutSeconds, signal, input, onOutput, maxStdoutBytes = DEFAULT_STDOUT_BYTES }: ProcessOptions,
  onHeld?: (release: () => void) => void,
): Promise<ShellResult> {
  return new Promise((resolve, reject) => {
    signal.throwIfAborted();
    const started = performance.now();
    const stdio = Array<"pipe">(onHeld ? 4 : 3).fill("pipe");
    const child = spawn(program, args, { cwd, env, detached: true, stdio });
    if (child.pid !== undefined) liveGroups.add(child.pid);
    const kill = (): void => killGroup(child.pid);
    let timedOut = false;
    let timer = setTimeout(() => {
      timedOut = true;
      kill();
    }, timeoutSeconds * 1000);
    signal.addEventListener("abort", kill);
    const release = (): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", kill);
    };
    child.on("error", (cause) => {
      release();
      const remedy = `Check that ${cwd} exists and that ${program} is installed.`;
      reject(new BugteamError(`A command could not be started: ${cause.message}.`, remedy, { cause }));
    });

    const stdout = new Prefix(maxStdoutBytes);
    const transcript = new Transcript();
    const log = new Prefix(LOG_BYTES);
    child.stdout.on("data", (chunk: Buffer) => stdout.add(chunk));
    for (const stream of [child.stdout, child.stderr]) {
      const decoder = new StringDecoder();
      stream.on("data", (chunk: Buffer) => {
        const text = decoder.write(chunk);
        transcript.add(text);
        onOutput?.(text);
        log.add(chunk);
      });
    }
    // A command is free not to read its input.
    child.stdin.on("error", () => {});
    child.stdin.end(input);

    const closePipes = (): void => {
      for (const stream of child.stdio) stream?.destroy();
    };
    child.on("exit", () => {
      kill();
      clearTimeout(timer);
      // The immediate lets a busy event loop read what is already waiting.
      timer = setTimeout(() => setImmediate(closePipes), DRAIN_MS);
    });
    const finish = (exitCode: number | null): void => {
      release();
      if (signal.aborted) {
        reject(signal.reason);
        return;
      }
      const ok = exitCode === 0 && !timedOut;
      resolve({
        ok,
        exitCode,
        timedOut,
        stdout: stdout.text,
        stdoutTruncated: stdout.truncated,
        output: transcript.text,
        log: stripVTControlCharacters(log.text),
        seconds: (performance.now() - started) / 1000,
      });
    };
    child.on("close", finish);

    const finishHeld = (status: Buffer): void => {
      // What stays behind may go on writing, so its output is read and dropped.
      for (const stream of [child.stdout, child.stderr]) stream.removeAllListeners("data").resume();
      onHeld?.(kill);
      finish(Number.parseInt(status.toString(), 10));
    };
    child.stdio[3]?.on("error", () => {});
    // The command's output was written before its status, so one more turn of the event loop reads all of it.
    child.stdio[3]?.once("data", (status: Buffer) => setImmediate(() => setImmediate(finishHeld, status)));
  });
}
