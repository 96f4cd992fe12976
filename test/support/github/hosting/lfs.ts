import { createHash } from "node:crypto";
import type { Exchange, Incoming, Reply } from "../exchange.ts";
import { canRead } from "../state/access.ts";
import type { World } from "../state/world.ts";

const ROUTE = /^\/([^/]+\/[^/]+?)\.git\/info\/lfs\/objects\/(batch|[\da-f]{64})$/;
const objects = new Map<string, string>();

/** Stores a file in Git LFS, and gives the pointer to commit in its place. */
export function storeInLfs(content: string): string {
  const oid = createHash("sha256").update(content).digest("hex");
  objects.set(oid, content);
  return `version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${Buffer.byteLength(content)}\n`;
}

/** Downloads by the batch API, for whoever may read the repository. */
export function lfsExchange(world: World, { url, headers, raw }: Incoming): Exchange | undefined {
  const [, fullName, wanted = ""] = ROUTE.exec(url.pathname) ?? [];
  if (!fullName) return undefined;
  function serve(): Reply {
    const repo = world.findRepo(String(fullName));
    const caller = world.tokens.find(headers.authorization);
    if (!repo || (repo.private && !caller) || !canRead(caller, repo, "contents")) return { status: 401, body: {} };
    if (wanted !== "batch") return { status: 200, body: objects.get(wanted) };
    const answers = JSON.parse(raw.toString()).objects.map(({ oid, size }) =>
      objects.has(oid)
        ? { oid, size, actions: { download: { href: url.href.replace(/batch$/, oid) } } }
        : { oid, size, error: { code: 404, message: "Object does not exist on the server" } },
    );
    return { status: 200, headers: { "content-type": "application/vnd.git-lfs+json" }, body: { objects: answers } };
  }
  return { facts: { git: true, path: url.pathname, write: false }, serve };
}
