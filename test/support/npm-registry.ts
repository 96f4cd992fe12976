import { execFile, execFileSync } from "node:child_process";
import { createHash } from "node:crypto";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import type { AddressInfo } from "node:net";
import { join } from "node:path";
import { promisify } from "node:util";
import { afterwards } from "./afterwards.ts";
import { type Files, scratch, writeFiles } from "./project.ts";

/** A registry on loopback. It knows only what has been published to it. */
export async function npmRegistry() {
  const packages = new Map<string, Record<string, object>>();
  const tarballs = new Map<string, Buffer>();
  const asked: string[] = [];
  const server = createServer((request, response) => {
    const path = decodeURIComponent(request.url ?? "").slice(1);
    asked.push(path);
    const versions = packages.get(path);
    const latest = Object.keys(versions ?? {}).at(-1);
    const body = tarballs.get(path) ?? (versions && JSON.stringify({ name: path, "dist-tags": { latest }, versions }));
    if (!body) return void response.writeHead(404, { "content-type": "application/json" }).end('{"error":"Not found"}');
    // As npm's own registry does, which makes a careless client miss a new release.
    const headers = {
      "content-type": versions ? "application/json" : "application/octet-stream",
      "cache-control": versions ? "public, max-age=300" : "public, immutable, max-age=31557600",
      etag: `"${createHash("md5").update(body).digest("hex")}"`,
      vary: "accept-encoding, accept",
    };
    if (request.headers["if-none-match"] === headers.etag) response.writeHead(304, headers).end();
    else response.writeHead(200, headers).end(body);
  });
  // Closing an idle connection just as a client reuses it would be a fault that no test asked for.
  server.keepAliveTimeout = 0;
  await new Promise<void>((resolve) => server.listen(0, "127.0.0.1", resolve));
  afterwards(() => void server.close().closeAllConnections());
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`;

  function publish(files: Files) {
    const folder = scratch();
    writeFiles(join(folder, "package"), files);
    const tarball = execFileSync("tar", ["-cz", "-C", folder, "package"]);
    const manifest = JSON.parse(String(files["package.json"]));
    const path = `${manifest.name}/-/${manifest.version}.tgz`;
    const hash = (kind: string, encoding: "hex" | "base64") => createHash(kind).update(tarball).digest(encoding);
    const dist = { tarball: url + path, shasum: hash("sha1", "hex"), integrity: `sha512-${hash("sha512", "base64")}` };
    tarballs.set(path, tarball);
    packages.set(manifest.name, { ...packages.get(manifest.name), [manifest.version]: { ...manifest, dist } });
  }

  const npmrc = `@acme:registry=${url}\nupdate-notifier=false\n`;
  /** The files with their .npmrc, and the lockfile that npm writes for them. */
  async function locked(files: Files): Promise<Files> {
    const cwd = scratch();
    writeFiles(cwd, { ...files, ".npmrc": npmrc });
    const env = { PATH: process.env.PATH, HOME: scratch() };
    await promisify(execFile)("npm", ["install", "--package-lock-only", "--no-audit"], { cwd, env });
    return { ...files, ".npmrc": npmrc, "package-lock.json": readFileSync(join(cwd, "package-lock.json"), "utf8") };
  }
  return { url, npmrc, asked, publish, locked };
}
