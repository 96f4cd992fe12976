import { cpSync, existsSync, mkdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { afterwards } from "./afterwards.ts";
import { type Json, parseJson } from "./github/exchange.ts";
import type { App, GitHub } from "./github/index.ts";
import { BUILD, type Env, ROOT, startNode } from "./process.ts";
import { cleanEnv, scratch } from "./project.ts";

const WEBHOOK_PATH = "/api/github/webhooks";

type Truthy<T> = Exclude<T, false | 0 | "" | null | undefined>;

/** Polls until `condition` gives something, and returns that. */
export async function until<T>(condition: () => T | Promise<T>, what = String(condition), timeoutMs = 60_000) {
  const deadline = Date.now() + timeoutMs;
  for (let waitMs = 50; ; waitMs = Math.min(waitMs * 1.3, 400)) {
    const value = await condition();
    if (value) return value as Truthy<T>;
    if (Date.now() > deadline) throw new Error(`Gave up waiting for ${what}`);
    await sleep(waitMs);
  }
}

/** The workflow that the App dispatches, as users copy it. */
export const APP_WORKFLOW = {
  ".github/workflows/bugteam-app.yml": readFileSync(join(ROOT, "workflows/bugteam-app.yml"), "utf8"),
};

/** Making an empty database takes seconds, so tests start from a copy of one. */
export async function emptyData(): Promise<string> {
  const { version } = JSON.parse(readFileSync(join(ROOT, "node_modules/@electric-sql/pglite/package.json"), "utf8"));
  const empty = join(ROOT, "node_modules/.cache", `empty-pglite-${version}`);
  if (!existsSync(empty)) {
    const draft = `${empty}-${process.pid}`;
    mkdirSync(join(ROOT, "node_modules/.cache"), { recursive: true });
    const program = 'await (await (await import("@electric-sql/pglite")).PGlite.create(process.argv[1])).close()';
    await startNode(["--input-type=module", "--eval", program, draft], ROOT, {});
    if (existsSync(empty)) rmSync(draft, { recursive: true });
    else renameSync(draft, empty);
  }
  const directory = scratch();
  cpSync(empty, join(directory, "database"), { recursive: true });
  return directory;
}

export interface ServeOptions {
  env?: Env;
  args?: string[];
  dataDirectory?: string;
  /** Another build of the package. */
  build?: string;
}

/** Starts the built `bugteam serve`. With no `app`, it has no credentials. */
export async function serve(github: GitHub, app: App | undefined, options: ServeOptions = {}) {
  const { env, args = [], dataDirectory = env?.DATABASE_URL ? scratch() : await emptyData() } = options;
  const home = scratch();
  const finished = startNode([`${options.build ?? BUILD}/dist/cli.js`, "serve", ...args], home, {
    ...cleanEnv(home),
    TMPDIR: scratch(),
    ...github.env,
    ...app?.env,
    HOST: "127.0.0.1",
    PORT: "0",
    BUGTEAM_DATA_DIR: dataDirectory,
    BUGTEAM_FOLLOW_SECONDS: "0.3",
    ...env,
  });
  const { child } = finished;
  const stop = (signal: NodeJS.Signals = "SIGTERM") => {
    child.kill(signal);
    return finished;
  };
  afterwards(async () => void (await stop("SIGKILL")));

  /** A line that is not JSON is kept as its `msg`. */
  const logs: Json[] = [];
  let partial = "";
  child.stderr?.on("data", (text: string) => {
    const lines = (partial + text).split("\n");
    partial = lines.pop() ?? "";
    for (const line of lines) logs.push(parseJson(Buffer.from(line)) ?? { msg: line });
  });

  const listening = await until(async () => {
    if (child.exitCode === null && child.signalCode === null) return logs.find(({ msg }) => msg === "listening");
    const { status, stderr } = await finished;
    throw new Error(`bugteam serve ended with status ${status}:\n${stderr}`);
  }, "bugteam serve to listen");
  const url = listening.url as string;
  if (app && !args.includes("worker") && !args.includes("--poll")) app.webhookUrl = new URL(WEBHOOK_PATH, url).href;
  /** The sum of the series whose lines begin with `name`. */
  const metric = async (name: string) => {
    const lines = (await (await fetch(`${url}/metrics`)).text()).split("\n").filter((line) => line.startsWith(name));
    return lines.reduce((sum, line) => sum + Number(line.split(" ").at(-1)), 0);
  };
  const idle = (seconds = 60) =>
    until(async () => (await metric("bugteam_jobs{")) === 0, "an empty queue", seconds * 1000);
  return { url, child, logs, dataDirectory, finished, stop, metric, idle };
}
