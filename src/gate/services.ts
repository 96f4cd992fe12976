import { connect } from "node:net";
import type { Service } from "./plan/project.ts";

const PROBE_MS = 2000;
const LOOPBACK = ["127.0.0.1", "::1"];

interface KnownServer {
  name: string;
  port: number;
  /** Matches its images, its usual host names, its sockets and its clients' errors. */
  words: RegExp;
}

const KNOWN_SERVERS: KnownServer[] = [
  { name: "PostgreSQL", port: 5432, words: /postg(?:res|is)|pgsql|psql|psycopg|pgvector|timescale/i },
  { name: "MySQL", port: 3306, words: /mysql|mariadb/i },
  { name: "Redis", port: 6379, words: /redis|valkey/i },
  { name: "MongoDB", port: 27017, words: /mongo/i },
  { name: "RabbitMQ", port: 5672, words: /rabbitmq|amqp/i },
  { name: "Elasticsearch", port: 9200, words: /elasticsearch|opensearch/i },
  { name: "Memcached", port: 11211, words: /memcache/i },
  { name: "SQL Server", port: 1433, words: /mssql|sqlserver/i },
  { name: "Kafka", port: 9092, words: /kafka/i },
];

/** How clients say that nothing answered. Each captures what it can of the address. */
const FAILURES = [
  // Node
  /ECONNREFUSED (?<host>[\w.:-]+):(?<port>\d+)/g,
  /ECONNREFUSED[^{}]{0,200}?\bport"?: (?<port>\d+)/g,
  /getaddrinfo (?:ENOTFOUND|EAI_AGAIN) (?<unknownHost>[\w.-]+)/g,
  /connect (?:ENOENT|ECONNREFUSED) (?<socket>\/[\w./-]+)/g,
  // libpq, under psql, psycopg and Ruby's pg
  /connection to server at "(?<host>[^"]+)"[^,\n]*, port (?<port>\d+) failed: Connection refused/g,
  /could not connect to server: Connection refused[\s\S]{0,200}?on port (?<port>\d+)/g,
  /connection to server on socket "(?<socket>[^"]+)" failed: (?:No such file|Connection refused)/g,
  /could not translate host name "(?<unknownHost>[^"]+)"/g,
  // MySQL and MariaDB
  /Can't connect to (?:MySQL )?server on \\?'(?<host>[\w.-]+)(?::(?<port>\d+))?/g,
  /Can't connect to local (?:MySQL )?server through socket \\?'(?<socket>[\w./-]+)/g,
  /Unknown (?:MySQL )?server host \\?'(?<unknownHost>[\w.-]+)/g,
  // redis-py, redis-cli and PyMongo
  /Error -?\d+ connecting to (?<host>[\w.-]+):(?<port>\d+)/g,
  /Could not connect to Redis at (?<host>[\w.-]+):(?<port>\d+)/g,
  /\b(?<host>[\w.-]{1,253}):(?<port>\d+): \[Errno -?\d+\] (?:Connection refused|Name or service|Temporary failure)/g,
  // Prisma
  /Can't reach database server at `?(?<host>[\w.-]+)`?:`?(?<port>\d+)/g,
  // Go
  /dial tcp (?<host>[\w.:[\]-]+):(?<port>\d+): connect: connection refused/g,
  /dial tcp: lookup (?<unknownHost>[\w.-]+)/g,
  /dial unix (?<socket>\/[\w./-]+): connect: (?:no such file|connection refused)/g,
  // JDBC
  /Connection to (?<host>[\w.-]+):(?<port>\d+) refused/g,
  /UnknownHostException: (?<unknownHost>[\w.-]+)/g,
];
/** Failures that give no address. Node's AggregateError hides its addresses when only the stack is printed. */
const BARE_FAILURE =
  /\[ECONNREFUSED\]|code"?: ["']ECONNREFUSED|AggregateError:? *\n\s*at internalConnectMultiple|Communications link failure|ConnectionRefusedError|MaxRetriesPerRequestError/;

interface Address {
  host?: string;
  port?: string;
  socket?: string;
  /** A name that could not be resolved. */
  unknownHost?: string;
}

function isListening(host: string, port: number): Promise<boolean> {
  return new Promise((done) => {
    const socket = connect({ host, port, timeout: PROBE_MS });
    const end = (isOpen: boolean) => (): void => {
      socket.destroy();
      done(isOpen);
    };
    socket.on("connect", end(true)).on("error", end(false)).on("timeout", end(false));
  });
}

async function isClosed(port: number): Promise<boolean> {
  const answers = await Promise.all(LOOPBACK.map((host) => isListening(host, port)));
  return !answers.includes(true);
}

const isPort = (port: number): boolean => Number.isInteger(port) && port > 0 && port < 65_536;

/** The services with a port on which nothing listens on this machine. */
export async function closedServices(services: Service[]): Promise<Service[]> {
  const closed = await Promise.all(services.map(({ ports }) => Promise.all(ports.filter(isPort).map(isClosed))));
  return services.filter((_, index) => closed[index]?.includes(true));
}

const knownServer = (text: string): KnownServer | undefined => KNOWN_SERVERS.find(({ words }) => words.test(text));

function remedyFor({ image, ports }: Service): string {
  const usualPort = ports.length === 1 ? knownServer(image)?.port : undefined;
  const published = ports.map((port) => `-p 127.0.0.1:${port}:${usualPort ?? port} `).join("");
  return (
    `Start it yourself (such as with \`docker run -d ${published}${image}\` and the variables that CI gives it) or in gate.setup. ` +
    "On a runner, list it under `services:` in Bugteam's workflow, as `bugteam init` does."
  );
}

const introduce = ({ name, image, source }: Service): string =>
  `the service ${name} (${image}), which CI starts in ${source}`;

export function describeClosed(service: Service): string {
  const ports = service.ports.length === 1 ? "port" : "one of the ports";
  return `Nothing listens on ${ports} ${service.ports.join(", ")} for ${introduce(service)}. ${remedyFor(service)}`;
}

const GENERAL_REMEDY =
  "Start it yourself or in gate.setup. On a runner, list it under `services:` in Bugteam's workflow.";

function sentence(service: Service | undefined, name: string, place: string): string {
  if (!service) return `The tests could not reach ${name}${place}. ${GENERAL_REMEDY}`;
  return `The tests could not reach ${introduce(service)}${place && `,${place}`}. ${remedyFor(service)}`;
}

const serviceFor = (server: KnownServer | undefined, services: Service[]): Service | undefined =>
  services.find(({ name, image }) => server?.words.test(`${name} ${image}`));

/** An address that is neither the plan's nor a known server's may be the test's own server, so it blames no service. */
function describeAddress(address: Address, line: string, services: Service[]): string | undefined {
  const { host, port, socket, unknownHost } = address;
  if (unknownHost) {
    const service = services.find(({ name }) => name === unknownHost);
    const server = unknownHost.includes(".") ? undefined : knownServer(line);
    if (!service && !server && !/^(?:db|database)$/.test(unknownHost)) return undefined;
    const cause = sentence(service, server?.name ?? "a database", ` under the host name ${unknownHost}`);
    return `${cause} That name is unknown here, so point the tests at localhost with gate.variables.`;
  }
  const byPort = KNOWN_SERVERS.find((server) => String(server.port) === port);
  const server = byPort ?? knownServer(socket ?? line);
  const service =
    services.find(({ name, ports }) => ports.includes(Number(port)) || name === host) ?? serviceFor(server, services);
  // Prisma's message is about a database at any port.
  if (!service && !server && !line.includes("reach database server")) return undefined;
  const place = port ? ` on port ${port}` : ` at ${socket ?? host}`;
  return sentence(service, server?.name ?? "a database", place);
}

/** A sentence with the remedy, if a test's error or a command's output shows that a service could not be reached. */
export function unreachableService(text: string, services: Service[]): string | undefined {
  const matches = FAILURES.flatMap((failure) => [...text.matchAll(failure)]).sort((a, b) => a.index - b.index);
  for (const match of matches) {
    const line = text.slice(text.lastIndexOf("\n", match.index) + 1, match.index + match[0].length);
    const described = describeAddress(match.groups ?? {}, line, services);
    if (described) return described;
  }
  const bare = matches.length === 0 ? BARE_FAILURE.exec(text) : null;
  if (!bare) return undefined;
  const server = knownServer(text.slice(Math.max(0, bare.index - 200), bare.index + 1000).replace(/pg-pool/, "pgsql"));
  if (server) return sentence(serviceFor(server, services), server.name, "");
  if (services.length === 0) return undefined;
  const names = services.map(({ name }) => name).join(", ");
  return `A connection of the tests was refused, and CI starts these services for them: ${names}. Start each yourself or in gate.setup. On a runner, list each under \`services:\` in Bugteam's workflow.`;
}
