import { escaped } from "../../util/regexp.ts";
import { interpolate, interpolateAll, isPlain, type Scope } from "./expressions.ts";
import type { WorkflowJob } from "./workflow-file.ts";

/** A container under a job's `services:`. */
export interface CiService {
  name: string;
  image: string;
  env: Record<string, string>;
  /** For each port of the container, the port on the host. */
  ports: Record<string, string>;
  options: string | undefined;
  needsLogin: boolean;
  hasVolumes: boolean;
  source: string;
}

/** A job in a container reaches its services by name, so the workflow need not list their ports. */
const USUAL_PORTS: [RegExp, string][] = [
  [/postg|pgvector|timescale/, "5432"],
  [/mysql|mariadb/, "3306"],
  [/redis|valkey/, "6379"],
  [/mongo/, "27017"],
  [/memcached/, "11211"],
  [/rabbitmq/, "5672"],
  [/elasticsearch|opensearch/, "9200"],
];

export function resolveServices(job: WorkflowJob, scope: Scope, sourceFor: (name: string) => string): CiService[] {
  const services = Object.entries(job.services).map(([name, service]): CiService => {
    const image = interpolate(service.image, scope);
    const listed = service.ports.map((port) => interpolate(port, scope));
    const usual = USUAL_PORTS.filter(([pattern]) => pattern.test(image)).map(([, port]) => port);
    const mappings = (listed.length === 0 && job.container ? usual : listed).map(parsePorts);
    return {
      name,
      image,
      env: interpolateAll(service.env, scope),
      ports: Object.fromEntries(mappings.filter((pair) => pair.every((port) => /^\d+$/.test(port)))),
      options: service.options && interpolate(service.options, scope),
      needsLogin: service.credentials !== undefined,
      hasVolumes: service.volumes.length > 0,
      source: sourceFor(name),
    };
  });
  // An empty image is how a matrix row switches a service off.
  return services.filter(({ image }) => image !== "" && isPlain(image));

  function parsePorts(mapping: string): [string, string] {
    const [inside = "", host = inside] = mapping
      .replace(/\/\w+$/, "")
      .split(":")
      .reverse();
    return [inside, job.container ? inside : host];
  }
}

/** The variables of a job that runs in a container, for tests that run on the host. */
export function withLocalHosts(env: Record<string, string>, services: CiService[]): Record<string, string> {
  const localize = (name: string, value: string): string => {
    let result = value;
    for (const service of services) {
      const host = escaped(service.name);
      const inUrl = new RegExp(`(?<=@|//)${host}(?=(?::\\d+)?(?:[/?]|$))|^${host}(?=:\\d+$)`, "g");
      const isHostName = result === service.name && /HOST|SERVER|ADDR/i.test(name);
      result = isHostName ? "localhost" : result.replace(inUrl, "localhost");
    }
    return result;
  };
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [name, localize(name, value)]));
}
