import { once } from "node:events";
import { createServer } from "node:net";
import { expect, onTestFinished, test } from "vitest";
import { closedServices, describeClosed, unreachableService } from "../../src/gate/services.ts";

const db = { name: "db", image: "postgres:16", ports: [5433], source: ".github/workflows/ci.yml:9" };

async function listening() {
  const server = createServer((socket) => socket.destroy()).listen(0, "127.0.0.1");
  await once(server, "listening");
  onTestFinished(() => void server.close());
  return { server, port: server.address().port };
}

test("a service is closed if any of its ports is", async () => {
  const open = await listening();
  const closed = await listening();
  await once(closed.server.close(), "close");
  const services = [[open.port], [closed.port], [open.port, closed.port], [], [70_000]].map((ports) => ({
    ...db,
    ports,
  }));
  expect(await closedServices(services)).toEqual([services[1], services[2]]);
});

test("a closed service is described with its source and both remedies", () => {
  expect(describeClosed(db)).toMatch(/port 5433 .* db .*ci\.yml:9.*-p 127\.0\.0\.1:5433:5432 postgres:16.*`services:`/);
});

test.each([
  ["Error: connect ECONNREFUSED 127.0.0.1:5432", "PostgreSQL on port 5432"],
  ["Error: connect ECONNREFUSED ::1:3306", "MySQL on port 3306"],
  ["MongoServerSelectionError: connect ECONNREFUSED 127.0.0.1:27017", "MongoDB on port 27017"],
  [
    "MaxRetriesPerRequestError: Reached the max retries\n    at Socket.<anonymous> (node_modules/ioredis/a.js)",
    "Redis",
  ],
  ["Error: getaddrinfo EAI_AGAIN postgres", "PostgreSQL under the host name postgres"],
  ["Error: connect ENOENT /run/postgresql/.s.PGSQL.5432", "PostgreSQL at /run/postgresql/.s.PGSQL.5432"],
  ["AggregateError [ECONNREFUSED]: \n    at node_modules/pg-pool/index.js:45:11", "PostgreSQL"],
  ['psql: error: connection to server at "127.0.0.1", port 5432 failed: Connection refused', "PostgreSQL on port 5432"],
  [
    'connection to server on socket "/var/run/postgresql/.s.PGSQL.5432" failed: No such file or directory',
    "PostgreSQL at",
  ],
  ['psql: error: could not translate host name "postgres" to address: Temporary failure', "PostgreSQL under"],
  ["Could not connect to Redis at 127.0.0.1:6379: Connection refused", "Redis on port 6379"],
  ["Error: P1001: Can't reach database server at `localhost:6543`", "a database on port 6543"],
  ["Can't reach database server at `localhost`:`5432`", "PostgreSQL on port 5432"],
  [
    'OperationalError: connection to server at "localhost" (127.0.0.1), port 5432 failed: Connection refused',
    "PostgreSQL",
  ],
  [
    "redis.exceptions.ConnectionError: Error 111 connecting to localhost:6379. Connection refused.",
    "Redis on port 6379",
  ],
  [`(2003, "Can't connect to MySQL server on '127.0.0.1' ([Errno 111] Connection refused)")`, "MySQL at 127.0.0.1"],
  [
    "ServerSelectionTimeoutError: localhost:27017: [Errno 111] Connection refused, Timeout: 0.1s",
    "MongoDB on port 27017",
  ],
  ["org.postgresql.util.PSQLException: Connection to localhost:5432 refused. Check that", "PostgreSQL on port 5432"],
  ["dial tcp [::1]:6379: connect: connection refused", "Redis on port 6379"],
  ["dial tcp: lookup postgres on 127.0.0.53:53: server misbehaving", "PostgreSQL under"],
  ["dial unix /run/postgresql/.s.PGSQL.5432: connect: no such file or directory", "PostgreSQL at"],
])("with no plan, %s names %s", (text, named) => {
  expect(unreachableService(text, [])).toContain(`could not reach ${named}`);
});

test.each([
  "Error: connect ECONNREFUSED 127.0.0.1:5433",
  "Error: connect ECONNREFUSED 127.0.0.1:5432",
  "Error: getaddrinfo ENOTFOUND db",
])("%s names the plan's service", (text) => {
  expect(unreachableService(text, [db])).toContain("the service db (postgres:16), which CI starts in .github/");
});

test("a refusal without an address lists the plan's services", () => {
  const text = "AggregateError [ECONNREFUSED]: \n    at internalConnectMultiple (node:net:1122:18)";
  expect(unreachableService(text, [db])).toContain("CI starts these services for them: db.");
  expect(unreachableService(text, [])).toBeUndefined();
});

test.each([
  "Error: connect ECONNREFUSED 127.0.0.1:41873",
  "Error: getaddrinfo ENOTFOUND redis.example.com",
  "expected 'postgres' to be 'mysql'",
  "✓ retries after ECONNREFUSED\n1 failing",
])("%s blames no service", (text) => {
  expect(unreachableService(text, [db])).toBeUndefined();
});
