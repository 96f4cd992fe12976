import { spawn } from "node:child_process";
import { cp, mkdir, open, readFile, rm, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { z } from "zod";
import { answersAt } from "../../platform/network/probe.ts";
import { type Marks, markedProcesses, stopMarked } from "../../platform/shell/marked-processes.ts";
import { digest } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { parseJson } from "../../util/json.ts";
import { count, tail } from "../../util/phrases.ts";
import type { Repo } from "../workspace/workspace.ts";
import { runIn } from "./exec.ts";
import { failedRow, type OpenWorkspace, type Row } from "./open-workspace.ts";
import { type Feature, type FeatureRepo, folderOf, logOf } from "./record.ts";

const VARIABLE = "BUGTEAM_SERVICE";
/** The outer shell keeps the mark, whatever the command does to its own environment. */
const WRAPPER = 'sh -c "$1"; status=$?; echo "[ended with status $status]"; exit $status';
const WORKER_SETTLES_MS = 1000;
const PORT_CLOSES_MS = 2000;

/** It is kept from `up` until `down`, so that a `stop` command is run only for what was started. */
const stateSchema = z.object({ port: z.int().optional(), launch: z.string() });

/** What a repository is started with. */
export interface Launch extends Pick<Repo, "ready" | "startSeconds"> {
  command: string;
  port: number;
  settings: NodeJS.Dict<string>;
}

export const stampOf = ({ command, port, settings }: Launch): string =>
  digest(JSON.stringify([command, port, settings]));

/** One repository's `start` command, in one feature. */
export class Service {
  private readonly folder: string;
  private readonly log: string;
  private failure: string | undefined;

  constructor(
    private readonly ws: OpenWorkspace,
    private readonly feature: Feature,
    readonly member: FeatureRepo,
  ) {
    this.folder = folderOf(ws.root, feature, member);
    this.log = logOf(ws.root, feature, member);
  }

  /** Undefined unless it was started, and has not been stopped since. */
  async state(): Promise<z.infer<typeof stateSchema> | undefined> {
    return stateSchema.safeParse(parseJson(await readFile(`${this.log}.state`, "utf8").catch(() => ""))).data;
  }

  async isAlive(): Promise<boolean> {
    return (await markedProcesses(await this.marks())).length > 0;
  }

  private async marks(): Promise<Marks> {
    const { folder } = this;
    const port = (await this.state())?.port;
    return {
      variable: `${VARIABLE}=${digest(folder)}`,
      output: this.log,
      listener: port ? { port, folder } : undefined,
    };
  }

  /** Waits until it answers. */
  async start(launch: Launch): Promise<void> {
    const { command, port, settings, ready, startSeconds = 60 } = launch;
    await mkdir(dirname(this.log), { recursive: true });
    const state = { port: ready === false ? undefined : port, launch: stampOf(launch) };
    await writeFile(`${this.log}.state`, JSON.stringify(state));
    await cp(this.log, this.previousLog).catch(() => {});
    await writeFile(this.log, "");
    const log = await open(this.log, "a");
    const child = spawn("sh", ["-c", WRAPPER, "sh", command], {
      cwd: this.folder,
      env: { ...this.ws.env, ...settings, PORT: String(port), [VARIABLE]: digest(this.folder) },
      stdio: ["ignore", log.fd, log.fd],
      detached: true,
    });
    child.on("error", ({ message }) => {
      this.failure = `could not be run (${message})`;
    });
    // A command that ends well may have left its server in the background.
    child.on("exit", (status) => {
      if (status !== 0) this.failure = "ended before it answered";
    });
    child.unref();
    await log.close();

    if (ready === false) await sleep(WORKER_SETTLES_MS);
    for (const deadline = Date.now() + startSeconds * 1000; !this.failure; await sleep(100)) {
      this.ws.signal.throwIfAborted();
      if (ready === false || (await answersAt(port, ready))) return;
      if (Date.now() <= deadline) continue;
      const time = count(startSeconds, "second");
      this.failure = (await answersAt(port))
        ? `listens at port ${port}, but ${ready} gave no status below 400 within ${time}. Check ready, or raise startSeconds`
        : `did not answer at port ${port} within ${time}. It must listen on $PORT; or set startSeconds or ready`;
    }
    throw await this.errorWithLog(command, this.failure);
  }

  get previousLog(): string {
    return `${this.log}.previous`;
  }

  /** After `start`. */
  async requireStillUp({ command, port, ready }: Launch): Promise<void> {
    if (this.failure || (ready !== false && !(await answersAt(port))))
      throw await this.errorWithLog(command, "ended soon after it had started");
  }

  private async errorWithLog(command: string, problem: string): Promise<BugteamError> {
    const said = tail((await readFile(this.log, "utf8")).trim(), 1500);
    return new BugteamError(`\`${command}\` ${problem}.${said && `\n${said}\n`}`, "");
  }

  async stop(): Promise<Row> {
    const { ws } = this;
    const { name } = this.member;
    const state = await this.state();
    const command = state && ws.workspace.named(name)?.stop;
    const row: Row =
      command || (await this.isAlive())
        ? { repo: name, state: "stopped" }
        : { repo: name, state: "not running", detail: state && "it had ended by itself; see `bugteam ws logs`" };
    if (ws.isDryRun) return row;
    // Stopping must finish even after Ctrl-C.
    const patient = { ...ws, signal: AbortSignal.timeout(120_000) };
    const result = command ? await runIn(patient, this.folder, ["sh", "-c", command], this.feature) : undefined;
    const left = await stopMarked(await this.marks());
    const failed = (problem: string, remedy = ""): Row => failedRow(name, new BugteamError(problem, remedy));
    if (left.length > 0) return failed(`These processes could not be stopped: ${left.join(", ")}.`);
    if (result && result.status !== 0)
      return failed(`\`${command}\` ended with status ${result.status}.`, tail(result.output.trim(), 500));
    if (state?.port && !(await closes(state.port)))
      return failed(
        `Port ${state.port} still answers, from a program that Bugteam cannot tell to be its own.`,
        `Stop it by hand, or give ${name} a stop command in bugteam-workspace.yml.`,
      );
    await rm(`${this.log}.state`, { force: true });
    return row;
  }
}

async function closes(port: number): Promise<boolean> {
  for (const deadline = Date.now() + PORT_CLOSES_MS; await answersAt(port); await sleep(100))
    if (Date.now() > deadline) return false;
  return true;
}
