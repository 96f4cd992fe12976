import { spawn } from "node:child_process";
import { mkdir, open, readFile, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { answersAt } from "../../platform/network/probe.ts";
import { markedProcesses, stopMarked } from "../../platform/shell/marked-processes.ts";
import { digest } from "../../util/assets.ts";
import { BugteamError } from "../../util/errors.ts";
import { count, tail } from "../../util/phrases.ts";
import type { Repo } from "../workspace/workspace.ts";
import { runIn, settingsOf } from "./exec.ts";
import { portVariable } from "./files.ts";
import { failedRow, needsAmong, type OpenWorkspace, type Row } from "./open-workspace.ts";
import { type Feature, type FeatureRepo, folderOf, logOf } from "./record.ts";

const VARIABLE = "BUGTEAM_SERVICE";
/** The outer shell keeps the mark, whatever the command does to its own environment. */
const WRAPPER = 'sh -c "$1"; status=$?; echo "[ended with status $status]"; exit $status';
const WORKER_SETTLES_MS = 1000;

const idOf = (ws: OpenWorkspace, feature: Feature, { name }: FeatureRepo): string =>
  digest(folderOf(ws.root, feature, { name }));
/** It exists from `up` until `down`, so that a `stop` command is run only for what was started. */
const flagOf = (ws: OpenWorkspace, feature: Feature, member: FeatureRepo): string =>
  `${logOf(ws.root, feature, member)}.state`;

/** Starts each repository after those that it consumes. If one fails, those that this call started are stopped again. */
export async function up(ws: OpenWorkspace, feature: Feature, members: readonly FeatureRepo[]): Promise<Row[]> {
  const { order, needs } = needsAmong(ws, feature.repos);
  const wanted = order.filter((one) => members.some((member) => member === one || needs(member).includes(one)));
  const services = wanted.flatMap((member) => {
    const repo = ws.workspace.named(member.name);
    return repo?.start ? [{ member, repo, command: repo.start }] : [];
  });
  if (services.length === 0)
    throw new BugteamError(
      "None of these repositories has a start command.",
      "Add `start: COMMAND` to them in bugteam-workspace.yml.",
    );
  const settings = await settingsOf(ws, feature);
  const rows: Row[] = [];
  const started: FeatureRepo[] = [];
  for (const { member, repo, command } of services) {
    const port = Number(settings[portVariable(member)] ?? member.port);
    const address = repo.ready === false ? "" : `http://localhost:${port}`;
    try {
      if (!Number.isInteger(port) || port < 1 || port > 65_535)
        throw new BugteamError(`${portVariable(member)} is not a port.`, "Correct it in the feature's .env.");
      const isAlive = (await markedProcesses(`${VARIABLE}=${idOf(ws, feature, member)}`)).length > 0;
      const answers = address !== "" && (await answersAt(port));
      if ((isAlive && (answers || !address)) || (answers && repo.stop && (await wasStarted(ws, feature, member)))) {
        rows.push({ repo: member.name, state: "running", detail: address });
        continue;
      }
      if (answers)
        throw new BugteamError(
          `Another program is using its port, ${port}.`,
          `Stop that, or change ${portVariable(member)} in the feature's .env.`,
        );
      if (!ws.isDryRun) {
        if (isAlive) await stop(ws, feature, member);
        ws.log(`${member.name}: ${command}`);
        started.push(member);
        await start(ws, feature, { member, repo, command, port, settings });
      }
      rows.push({ repo: member.name, state: "started", detail: address });
    } catch (error) {
      for (const one of started.toReversed()) await stop(ws, feature, one);
      const isOurs = ({ repo }: Row): boolean => started.some(({ name }) => name === repo);
      return [
        ...rows.map((row) =>
          isOurs(row) ? { repo: row.repo, state: "stopped", detail: `as ${member.name} did not start` } : row,
        ),
        failedRow(member.name, error),
      ];
    }
  }
  return rows;
}

interface Service {
  member: FeatureRepo;
  repo: Repo;
  command: string;
  port: number;
  settings: NodeJS.Dict<string>;
}

async function start(
  ws: OpenWorkspace,
  feature: Feature,
  { member, repo, command, port, settings }: Service,
): Promise<void> {
  const path = logOf(ws.root, feature, member);
  await mkdir(dirname(path), { recursive: true });
  await writeFile(flagOf(ws, feature, member), "up");
  await writeFile(path, "");
  const log = await open(path, "a");
  const child = spawn("sh", ["-c", WRAPPER, "sh", command], {
    cwd: folderOf(ws.root, feature, member),
    env: { ...ws.env, ...settings, PORT: String(port), [VARIABLE]: idOf(ws, feature, member) },
    stdio: ["ignore", log.fd, log.fd],
    detached: true,
  });
  let problem: string | undefined;
  child.on("error", ({ message }) => {
    problem = `could not be run (${message})`;
  });
  // A command that ends well may have left its server in the background.
  child.on("exit", (status) => {
    if (status !== 0) problem = "ended before it answered";
  });
  child.unref();
  await log.close();

  const { ready, startSeconds = 60 } = repo;
  if (ready === false) await sleep(WORKER_SETTLES_MS);
  for (const deadline = Date.now() + startSeconds * 1000; !problem; await sleep(100)) {
    ws.signal.throwIfAborted();
    if (ready === false || (await answersAt(port, ready))) return;
    if (Date.now() > deadline)
      problem = `did not answer at port ${port}${ready ?? ""} within ${count(startSeconds, "second")}. It must listen on $PORT; or set startSeconds or ready`;
  }
  const said = tail((await readFile(path, "utf8")).trim(), 1500);
  throw new BugteamError(`\`${command}\` ${problem}.${said && `\n${said}\n`}`, "");
}

async function wasStarted(ws: OpenWorkspace, feature: Feature, member: FeatureRepo): Promise<boolean> {
  return (await readFile(flagOf(ws, feature, member), "utf8").catch(() => "")) === "up";
}

async function stop(ws: OpenWorkspace, feature: Feature, member: FeatureRepo): Promise<Row> {
  const mark = `${VARIABLE}=${idOf(ws, feature, member)}`;
  const isFlagged = await wasStarted(ws, feature, member);
  const command = isFlagged ? ws.workspace.named(member.name)?.stop : undefined;
  const row = {
    repo: member.name,
    state: command || (await markedProcesses(mark)).length > 0 ? "stopped" : "not running",
  };
  if (ws.isDryRun) return row;
  // Stopping must finish even after Ctrl-C.
  const patient = { ...ws, signal: AbortSignal.timeout(120_000) };
  const result = command
    ? await runIn(patient, folderOf(ws.root, feature, member), ["sh", "-c", command], feature)
    : undefined;
  const left = await stopMarked(mark);
  if (left.length > 0)
    return failedRow(member.name, new BugteamError(`These processes could not be stopped: ${left.join(", ")}.`, ""));
  if (result && result.status !== 0)
    return failedRow(member.name, new BugteamError(`\`${command}\` failed: ${tail(result.output.trim(), 500)}`, ""));
  if (isFlagged) await writeFile(flagOf(ws, feature, member), "down");
  return row;
}

/** Consumers first. */
export async function down(ws: OpenWorkspace, feature: Feature, members: readonly FeatureRepo[]): Promise<Row[]> {
  const rows: Row[] = [];
  for (const member of needsAmong(ws, members).order.toReversed()) rows.push(await stop(ws, feature, member));
  return rows;
}
