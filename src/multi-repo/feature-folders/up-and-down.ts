import { answersAt } from "../../platform/network/probe.ts";
import { BugteamError } from "../../util/errors.ts";
import { settingsOf } from "./exec.ts";
import { portVariable } from "./files.ts";
import { failedRow, needsAmong, type OpenWorkspace, type Row } from "./open-workspace.ts";
import type { Feature, FeatureRepo } from "./record.ts";
import { type Launch, Service, stampOf } from "./service.ts";

/** Starts each repository after those that it consumes. If one fails, those that this call started are stopped again. */
export async function up(ws: OpenWorkspace, feature: Feature, members: readonly FeatureRepo[]): Promise<Row[]> {
  const { order, needs } = needsAmong(ws, feature.repos);
  const wanted = order.filter((one) => members.some((member) => member === one || needs(member).includes(one)));
  const settings = await settingsOf(ws, feature);
  const services = wanted.flatMap((member): [Service, Launch][] => {
    const repo = ws.workspace.named(member.name);
    const port = Number(settings[portVariable(member)] ?? member.port);
    return repo?.start ? [[new Service(ws, feature, member), { ...repo, command: repo.start, port, settings }]] : [];
  });
  if (services.length === 0)
    throw new BugteamError(
      "None of these repositories has a start command.",
      "Add `start: COMMAND` to them in bugteam-workspace.yml.",
    );

  const rows = new Map<Service, Row>();
  const started = new Map<Service, Launch>();
  const takeBack = async (failed: Service, error: unknown): Promise<Row[]> => {
    for (const service of [...started.keys()].reverse()) {
      const row = await service.stop();
      rows.set(
        service,
        row.trouble ? row : { ...row, state: "stopped", detail: `as ${failed.member.name} did not start` },
      );
    }
    return [...rows.set(failed, failedRow(failed.member.name, error)).values()];
  };
  for (const [service, launch] of services) {
    try {
      const isRunning = await isRunningAs(ws, service, launch);
      if (!isRunning) await makeWayFor(ws, service, launch);
      if (!isRunning && !ws.isDryRun) {
        ws.log(`${service.member.name}: ${launch.command}`);
        started.set(service, launch);
        await service.start(launch);
      }
      const detail = launch.ready === false ? "" : `http://localhost:${launch.port}`;
      rows.set(service, { repo: service.member.name, state: isRunning ? "running" : "started", detail });
    } catch (error) {
      return takeBack(service, error);
    }
  }
  // One may have crashed while a later one was starting.
  for (const [service, launch] of started) {
    try {
      await service.requireStillUp(launch);
    } catch (error) {
      return takeBack(service, error);
    }
  }
  return [...rows.values()];
}

async function isRunningAs(ws: OpenWorkspace, service: Service, launch: Launch): Promise<boolean> {
  if ((await service.state())?.launch !== stampOf(launch)) return false;
  if (launch.ready === false) return service.isAlive();
  // What needs a stop command, such as a container, has no process here.
  const isOurs = Boolean(ws.workspace.named(service.member.name)?.stop) || (await service.isAlive());
  return isOurs && answersAt(launch.port);
}

/** Stops what is left of an earlier start, and requires the port to be free. */
async function makeWayFor(ws: OpenWorkspace, service: Service, launch: Launch): Promise<void> {
  const { name } = service.member;
  const [{ port, ready }, variable] = [launch, portVariable(service.member)];
  if (!Number.isInteger(port) || port < 1 || port > 65_535)
    throw new BugteamError(`${variable} is not a port.`, "Correct it in the feature's .env.");
  const state = await service.state();
  if (state && state.launch !== stampOf(launch)) ws.log(`${name}: its start command or .env has changed.`);
  // With no port and no process, nothing tells whether it runs. Its command is simply given again.
  else if (ready === false && ws.workspace.named(name)?.stop) return;
  else if (state) ws.log(`${name} had ended by itself. Its old log is kept as ${service.previousLog}.`);
  if (state || (await service.isAlive())) await service.stop();
  const wouldBeFreed = ws.isDryRun && state?.port === port;
  if (ready !== false && !wouldBeFreed && (await answersAt(port)))
    throw new BugteamError(
      `Another program is using its port, ${port}.`,
      `Stop that, or change ${variable} in the feature's .env.`,
    );
}

/** Consumers first. */
export async function down(ws: OpenWorkspace, feature: Feature, members: readonly FeatureRepo[]): Promise<Row[]> {
  const rows: Row[] = [];
  for (const member of needsAmong(ws, members).order.toReversed())
    rows.push(await new Service(ws, feature, member).stop());
  return rows;
}
