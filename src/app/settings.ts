import { existsSync, readFileSync } from "node:fs";
import { homedir } from "node:os";
import { join, resolve } from "node:path";
import { z } from "zod";
import { readEndpoints } from "../platform/github/settings.ts";
import type { Environment } from "../util/environment.ts";
import { BugteamError } from "../util/errors.ts";

export interface ServeFlags {
  role: "all" | "web" | "worker";
  /** Seconds between readings of the delivery log, for an App that takes no inbound connection. */
  poll?: number;
}

const amount = (fallback: number) => z.coerce.number().positive().default(fallback);
const variables = z.object({
  HOST: z.string().default("localhost"),
  PORT: z.coerce.number().int().min(0).max(65_535).default(3000),
  LOG_LEVEL: z.enum(["trace", "debug", "info", "warn", "error", "fatal", "silent"]).default("info"),
  DATABASE_URL: z
    .string()
    .regex(/^postgres(ql)?:\/\//, "expected a postgres:// URL")
    .optional(),
  BUGTEAM_DATA_DIR: z.string().optional(),
  BUGTEAM_PUBLIC_URL: z.url({ protocol: /^https?$/ }).optional(),
  WEBHOOK_PROXY_URL: z.url({ protocol: /^https?$/ }).optional(),
  WEBHOOK_PATH: z.string().startsWith("/").default("/api/github/webhooks"),
  BUGTEAM_ALLOWED_OWNERS: z.string().default(""),
  BUGTEAM_DASHBOARD_TOKEN: z.string().optional(),
  BUGTEAM_DAILY_BUDGET_USD: amount(50),
  BUGTEAM_DAILY_BUDGET_TOKENS: amount(25_000_000),
  BUGTEAM_CONCURRENCY: amount(4).pipe(z.int()),
  BUGTEAM_CLONE_CACHE_MB: amount(5000),
  BUGTEAM_RETENTION_DAYS: amount(30),
  BUGTEAM_FOLLOW_SECONDS: amount(10),
  BUGTEAM_RUNNER_WAIT_SECONDS: amount(600),
});

export type AppSettings = ReturnType<typeof readAppSettings>;

export function readAppSettings(env: Environment, flags: ServeFlags) {
  const given = Object.entries(env).flatMap(([name, value]) => (value?.trim() ? [[name, value.trim()]] : []));
  const parsed = variables.safeParse(Object.fromEntries(given));
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    throw new BugteamError(`${issue?.path.join(".")}: ${issue?.message}.`, "Correct it, or unset it for the default.");
  }
  const { data } = parsed;
  if (flags.role !== "all" && !data.DATABASE_URL) {
    throw new BugteamError(`--role ${flags.role} needs a database that processes can share.`, "Set DATABASE_URL.");
  }
  const shared = env.XDG_DATA_HOME || join(env.HOME || homedir(), ".local", "share");
  return {
    ...flags,
    env,
    endpoints: readEndpoints(env),
    host: data.HOST,
    port: data.PORT,
    logLevel: data.LOG_LEVEL,
    databaseUrl: data.DATABASE_URL,
    dataDirectory: resolve(data.BUGTEAM_DATA_DIR ?? join(shared, "bugteam")),
    publicUrl: data.BUGTEAM_PUBLIC_URL?.replace(/\/+$/, ""),
    webhookProxyUrl: data.WEBHOOK_PROXY_URL,
    webhookPath: data.WEBHOOK_PATH,
    /** In lower case. Empty means everybody. */
    allowedOwners: data.BUGTEAM_ALLOWED_OWNERS.toLowerCase()
      .split(/[\s,]+/)
      .filter(Boolean),
    dashboardToken: data.BUGTEAM_DASHBOARD_TOKEN,
    dailyBudget: { cost: data.BUGTEAM_DAILY_BUDGET_USD, tokens: data.BUGTEAM_DAILY_BUDGET_TOKENS },
    concurrency: data.BUGTEAM_CONCURRENCY,
    cloneCacheBytes: data.BUGTEAM_CLONE_CACHE_MB * 2 ** 20,
    retentionDays: data.BUGTEAM_RETENTION_DAYS,
    followMs: data.BUGTEAM_FOLLOW_SECONDS * 1000,
    runnerWaitMs: data.BUGTEAM_RUNNER_WAIT_SECONDS * 1000,
  };
}

const credentialsSchema = z.object({
  appId: z.string().regex(/^\d+$/),
  privateKey: z.string(),
  webhookSecret: z.string().min(1),
  /** The relay that the App was registered with. */
  webhookProxyUrl: z.string().optional(),
});
export type AppCredentials = z.infer<typeof credentialsSchema>;

/** Where the manifest flow leaves what GitHub gave it. */
export function credentialsPath({ dataDirectory }: AppSettings): string {
  return join(dataDirectory, "app.json");
}

/** From the environment, else from the manifest flow. Undefined if there are none at all. */
export function readAppCredentials(settings: AppSettings): AppCredentials | undefined {
  const { APP_ID, PRIVATE_KEY, PRIVATE_KEY_PATH, WEBHOOK_SECRET } = settings.env;
  if (!APP_ID && !PRIVATE_KEY && !PRIVATE_KEY_PATH) return storedCredentials(credentialsPath(settings));
  if (PRIVATE_KEY_PATH && !existsSync(PRIVATE_KEY_PATH))
    throw new BugteamError(`There is no file ${PRIVATE_KEY_PATH}.`, "Check PRIVATE_KEY_PATH.");
  const key = PRIVATE_KEY || (PRIVATE_KEY_PATH && readFileSync(PRIVATE_KEY_PATH, "utf8"));
  const pem = key && (key.includes("-----") ? key.replaceAll("\\n", "\n") : Buffer.from(key, "base64").toString());
  const parsed = credentialsSchema.safeParse({
    appId: APP_ID?.trim(),
    privateKey: pem || undefined,
    webhookSecret: WEBHOOK_SECRET,
  });
  if (parsed.success) return parsed.data;
  const names: Record<string, string> = { appId: "APP_ID", privateKey: "PRIVATE_KEY", webhookSecret: "WEBHOOK_SECRET" };
  throw new BugteamError(
    `${names[String(parsed.error.issues[0]?.path[0])]} is missing or wrong.`,
    "Set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET, or none of them to register a new App.",
  );
}

function storedCredentials(path: string): AppCredentials | undefined {
  try {
    return existsSync(path) ? credentialsSchema.parse(JSON.parse(readFileSync(path, "utf8"))) : undefined;
  } catch {
    throw new BugteamError(
      `${path} cannot be read as the App's credentials.`,
      "Set APP_ID, PRIVATE_KEY and WEBHOOK_SECRET instead.",
    );
  }
}
