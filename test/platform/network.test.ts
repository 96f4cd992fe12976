import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer, request } from "node:http";
import { connect } from "node:net";
import { join } from "node:path";
import { createServer as createTlsServer } from "node:tls";
import { expect, onTestFinished, test } from "vitest";
import { proxyFor } from "../../src/platform/network/proxy.ts";
import { hosted } from "../support/hosted.ts";
import { builtBugteam } from "../support/process.ts";
import { scratch } from "../support/project.ts";
import { shop, team } from "../support/shop.ts";

async function listening(server): Promise<number> {
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => void server.close());
  return server.address().port;
}

function splice(socket, port: number): void {
  const other = connect(port, "127.0.0.1");
  socket.pipe(other).pipe(socket);
  for (const end of [socket, other]) end.on("error", () => [socket, other].map((one) => one.destroy()));
}

/** A proxy that wants a login, and is the only one to know the hosts under .test. */
async function proxyTo(ports: Record<string, number>): Promise<string> {
  const isLoggedIn = ({ headers }) => headers["proxy-authorization"] === `Basic ${btoa("me:p@ss")}`;
  const server = createServer((incoming, response) => {
    if (!isLoggedIn(incoming)) return response.writeHead(407, { "proxy-authenticate": "Basic" }).end();
    const { hostname, pathname, search } = new URL(incoming.url ?? "");
    const options = {
      port: ports[hostname],
      host: "127.0.0.1",
      path: pathname + search,
      method: incoming.method,
      headers: incoming.headers,
    };
    incoming.pipe(
      request(options, (answer) => answer.pipe(response.writeHead(answer.statusCode ?? 502, answer.headers))),
    );
  });
  server.on("connect", (incoming, socket) => {
    if (!isLoggedIn(incoming))
      return socket.end(
        "HTTP/1.1 407 Login\r\nProxy-Authenticate: Basic\r\nContent-Length: 0\r\nConnection: close\r\n\r\n",
      );
    socket.write("HTTP/1.1 200 OK\r\n\r\n");
    splice(socket, ports[incoming.url?.split(":")[0] ?? ""]);
  });
  return `http://me:p%40ss@127.0.0.1:${await listening(server)}`;
}

function certificate() {
  const [key, cert] = ["key.pem", "cert.pem"].map((name) => join(scratch(), name));
  const names = ["-subj", "/CN=shop", "-addext", "subjectAltName=DNS:github.test,DNS:model.test"];
  execFileSync("openssl", ["req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", cert, ...names], {
    stdio: "ignore",
  });
  return { file: cert, key: readFileSync(key), cert: readFileSync(cert) };
}

test.each([
  ["https", "HTTPS_PROXY", "NODE_EXTRA_CA_CERTS"],
  ["https", "https_proxy", "SSL_CERT_FILE"],
  ["http", "HTTP_PROXY", "SSL_CERT_FILE"],
])(
  "GitHub, git and the model are reached by %s through %s, with %s",
  async (scheme, proxyVariable, authorityVariable) => {
    const [project, model, tls] = [shop(), await team(), certificate()];
    const { pull, env } = await hosted(project);
    const ports: Record<string, number> = {};
    const hidden = { ...env, ...model.env() };
    for (const name of Object.keys(hidden).filter((one) => one.endsWith("_URL"))) {
      const [url, host] = [new URL(hidden[name]), name.startsWith("GITHUB") ? "github.test" : "model.test"];
      const port = Number(url.port);
      ports[host] ??=
        scheme === "http" ? port : await listening(createTlsServer(tls, (socket) => splice(socket, port)));
      hidden[name] = `${scheme}://${host}${url.pathname}`;
    }
    const network = { [proxyVariable]: await proxyTo(ports), [authorityVariable]: tls.file };
    const { stderr, status } = await builtBugteam(project, ["audit", "--pr", "acme/shop#1", "--post"], {
      ...hidden,
      ...network,
    });
    expect([status, pull.threads.length], stderr).toEqual([1, 1]);
  },
);

test.each([
  ["*", "https://a.test", false],
  ["a.test", "https://api.a.test", false],
  [".a.test, other", "https://a.test", false],
  ["a.test", "https://data.test", true],
  ["a.test:8443", "https://a.test", true],
  ["A.test:443", "https://a.test", false],
  ["10.0.0.0/8", "https://10.1.2.3", false],
  ["10.0.0.0/8", "https://11.1.2.3", true],
  ["::1", "https://[::1]:11434", false],
  ["", "https://a.test", true],
])("with NO_PROXY=%s, %s goes through the proxy: %s", (NO_PROXY, url, isProxied) => {
  expect(proxyFor(new URL(url), { HTTPS_PROXY: "proxy:3128", NO_PROXY })).toBe(
    isProxied ? "http://proxy:3128" : undefined,
  );
});
