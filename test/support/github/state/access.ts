import { randomBytes } from "node:crypto";
import { found, Refusal } from "../errors.ts";
import type { Repo } from "./repo.ts";

const ROLES = ["read", "triage", "write", "maintain", "admin"] as const;
export type Role = (typeof ROLES)[number];

export interface Caller {
  login: string;
  permissions: Record<string, string | undefined>;
  /** Full names, bare names or "owner/*"; every repository when absent. */
  repositories?: string[];
  /** Each permission that a request has needed, as "name: level". */
  needed?: Set<string>;
}
export type TokenOptions = Partial<Caller>;

export const isBot = (login: string) => login.endsWith("[bot]");
export const slug = (login: string) => login.replace(/\[bot\]$/, "");

export class Tokens {
  readonly #live = new Map<string, Caller>();

  issue({
    login = "github-actions[bot]",
    permissions = { contents: "write", pull_requests: "write", issues: "write", checks: "write" },
    repositories,
    needed,
  }: TokenOptions = {}) {
    const token = `${isBot(login) ? "ghs" : "ghp"}_${randomBytes(18).toString("hex")}`;
    this.#live.set(token, { login, permissions, repositories, needed });
    return token;
  }

  expire(token: string) {
    this.#live.delete(token);
  }

  find(authorization = "") {
    const [scheme = "", value = ""] = authorization.split(" ");
    if (/^(token|bearer)$/i.test(scheme)) return this.#live.get(value);
    if (!/^basic$/i.test(scheme)) return undefined;
    const [user = "", password] = Buffer.from(value, "base64").toString().split(":");
    return this.#live.get(password || user);
  }

  /** No header is an anonymous caller; a bad one is refused even where none was needed. */
  authenticate(authorization: string | undefined) {
    const caller = this.find(authorization);
    if (authorization && !caller) throw new Refusal(401, "Bad credentials");
    return caller;
  }
}

export function signedIn(caller: Caller | undefined): Caller {
  if (!caller) throw new Refusal(401, "Requires authentication");
  return caller;
}

export function hasRole(repo: Repo, login: string, least: Role) {
  const role = repo.role(login) ?? (repo.private ? undefined : "read");
  return role !== undefined && ROLES.indexOf(role) >= ROLES.indexOf(least);
}

function reaches(caller: Caller, repo: Repo) {
  const names = [repo.fullName, repo.name, `${repo.owner}/*`];
  const listed = caller.repositories?.some((name) => names.includes(name)) ?? true;
  return listed && (isBot(caller.login) || hasRole(repo, caller.login, "read"));
}

export const canSee = (caller: Caller | undefined, repo: Repo) => !repo.private || (!!caller && reaches(caller, repo));

export function canRead(caller: Caller | undefined, repo: Repo, permission: string) {
  if (!canSee(caller, repo)) return false;
  if (permission !== "metadata") caller?.needed?.add(`${permission}: read`);
  return !repo.private || permission === "metadata" || /^(read|write)$/.test(caller?.permissions[permission] ?? "");
}

/** `role` is what a person needs besides the token's permission; an App has no role. */
export function canWrite(caller: Caller, repo: Repo, permission: string, role: Role = "write") {
  caller.needed?.add(`${permission}: write`);
  if (!reaches(caller, repo) || caller.permissions[permission] !== "write") return false;
  return isBot(caller.login) || hasRole(repo, caller.login, role);
}

export function forbidden(caller: Caller | undefined) {
  const kind = caller && isBot(caller.login) ? "integration" : "personal access token";
  return new Refusal(403, `Resource not accessible by ${kind}`);
}

/** A private repository out of reach looks like one that does not exist. */
export const visible = (caller: Caller | undefined, repo: Repo | undefined, message?: string) =>
  found(repo && canSee(caller, repo) ? repo : undefined, message);

export function requireRead(caller: Caller | undefined, repo: Repo, permission: string) {
  if (!canRead(caller, repo, permission)) throw forbidden(caller);
}

export function requireWrite(caller: Caller | undefined, repo: Repo, permission: string, role?: Role) {
  if (!canWrite(signedIn(caller), repo, permission, role)) throw forbidden(caller);
}

export const mayChangeWorkflows = (caller: Caller) => !isBot(caller.login) || caller.permissions.workflows === "write";
