import { randomBytes } from "node:crypto";
import { Refusal } from "../errors.ts";
import { type Incoming, parseJson, type Reply } from "../exchange.ts";
import type { World } from "../state/world.ts";
import { App, type Permissions } from "./app.ts";

interface Manifest {
  name?: string;
  url?: string;
  redirect_url?: string;
  hook_attributes?: { url?: string };
  default_events?: string[];
  default_permissions?: Permissions;
}

const KEYS = `name url hook_attributes redirect_url callback_urls setup_url description public default_events
  default_permissions request_oauth_on_install setup_on_update`.split(/\s+/);

const EVENT_NEEDS: Record<string, string> = {
  pull_request: "pull_requests",
  pull_request_review: "pull_requests",
  pull_request_review_comment: "pull_requests",
  issue_comment: "issues",
  issues: "issues",
  check_run: "checks",
  check_suite: "checks",
  merge_group: "merge_queues",
  workflow_run: "actions",
  push: "contents",
};

function problems(manifest: Manifest) {
  const { url, redirect_url, hook_attributes, default_events = [], default_permissions = {} } = manifest;
  return [
    ...Object.keys(manifest)
      .filter((key) => !KEYS.includes(key))
      .map((key) => `"${key}" is not a permitted key`),
    ...Object.entries({ url, redirect_url, "hook_attributes.url": hook_attributes?.url })
      .filter(([, value]) => !URL.canParse(value ?? ""))
      .map(([key]) => `${key} must be a URL`),
    ...(/\/\/(localhost|127\.0\.0\.1)\b/.test(hook_attributes?.url ?? "") ? ["Hook url is not supported"] : []),
    ...Object.entries(default_permissions)
      .filter(([, level]) => !["read", "write", "admin"].includes(level))
      .map(([name]) => `${name} has no such level`),
    ...default_events
      .filter((event) => !default_permissions[EVENT_NEEDS[event] ?? ""])
      .map((event) => `the event ${event} is not supported by the permissions`),
  ];
}

/** The form, and the click that confirms it. */
export function register(world: World, { url, raw }: Incoming): Reply {
  const form = new URLSearchParams(raw.toString());
  const manifest: Manifest | undefined = parseJson(Buffer.from(form.get("manifest") ?? ""));
  const errors = manifest ? problems(manifest) : ["manifest must be JSON"];
  if (!manifest || errors.length > 0) throw new Refusal(422, "Invalid GitHub App configuration", { errors });

  const slug = (manifest.name ?? "app").toLowerCase().replace(/[^a-z0-9]+/g, "-");
  if (world.apps.some((app) => app.slug === slug)) throw new Refusal(422, "Name is already taken");
  const { default_permissions: permissions = {}, default_events: events = [] } = manifest;
  // The manifest's hook URL is not adopted, so that nothing is ever sent to a host that the test did not start.
  const app = new App(world, { slug, permissions, events });
  const code = randomBytes(20).toString("hex");
  world.manifestCodes.set(code, app);

  const target = new URL(String(manifest.redirect_url));
  target.searchParams.set("code", code);
  const state = url.searchParams.get("state") ?? form.get("state");
  if (state) target.searchParams.set("state", state);
  return { status: 302, headers: { location: target.href }, body: "" };
}
