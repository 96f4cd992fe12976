import { append } from "../../util/collections.ts";
import type { Breach } from "../contract.ts";
import type { OperationChange } from "./openapi-diff.ts";
import { fold, wordCount } from "./scan.ts";

export interface OperationBreak {
  /** Absent if the operation itself is gone. */
  detail?: OperationChange;
  breach: Breach;
}

interface Branch {
  next: Map<string, Branch>;
  methods: Map<string, OperationBreak[]>;
}

const ANY = "{}";
const ORIGIN = /^(?:\w+:)?\/\/([^/]*)/;
const newBranch = (): Branch => ({ next: new Map(), methods: new Map() });
const segmentsOf = (path: string): string[] => path.split("/").filter(Boolean);

/** The last two labels of a public host. Local and templated hosts could be anybody's. */
function domainOf(url: string): string | undefined {
  const host = ORIGIN.exec(url)?.[1]?.replace(/:\d+$/, "") ?? "";
  return /\.(local|internal|svc|test|localhost)$/.test(host) ? undefined : /[\w-]+\.[a-z]+$/.exec(host)?.[0];
}

/** Every operation that there was, broken or not, so that a URL goes to the one that fits it best. */
export class Routes {
  readonly byId = new Map<string, OperationBreak[]>();
  private readonly root = newBranch();
  private readonly prefixes = new Set([""]);
  private readonly domains = new Set<string>();

  serveAt(servers: string[]): void {
    for (const server of servers) {
      const domain = domainOf(server);
      if (domain) this.domains.add(domain);
      this.prefixes.add(server.replace(ORIGIN, "").replace(/\/$/, ""));
    }
  }

  add(key: string): OperationBreak[] {
    const [method = "", path = ""] = key.split(" ");
    let branch = this.root;
    for (const segment of segmentsOf(path)) {
      const next = branch.next.get(segment) ?? newBranch();
      branch.next.set(segment, next);
      branch = next;
    }
    const apiBreaks = branch.methods.get(method) ?? [];
    branch.methods.set(method, apiBreaks);
    return apiBreaks;
  }

  blame({ key, id }: { key: string; id: string | undefined }, apiBreak: OperationBreak): void {
    this.add(key).push(apiBreak);
    // An id such as "list" is any object's method.
    if (id && wordCount(id) > 1) append(this.byId, fold(id), apiBreak);
  }

  /** The faults by method at a URL whose variable parts are written `{}`. */
  at(url: string): Map<string, OperationBreak[]> | undefined {
    const domain = domainOf(url);
    if (domain && this.domains.size > 0 && !this.domains.has(domain)) return undefined;
    const path = url
      .replace(ORIGIN, "")
      .replace(/[?#].*/s, "")
      .replace(/^(\{\})+|(?<=\w)\{\}$/g, "")
      .replace(/^\/?/, "/");
    const rests = [...this.prefixes]
      .filter((prefix) => path.startsWith(`${prefix}/`))
      .map(({ length }) => path.slice(length));
    // A gateway's /api prefix is common. Another version's prefix is another API.
    for (const rest of [...rests, path.replace(/^\/api(?=\/)/, "")]) {
      const segments = segmentsOf(rest);
      const found = segments.some((segment) => segment !== ANY) && descend(this.root, segments, 0);
      if (found) return found.methods;
    }
    return undefined;
  }
}

function descend(branch: Branch | undefined, segments: string[], depth: number): Branch | undefined {
  const segment = segments[depth];
  if (!branch || segment === undefined) return branch?.methods.size ? branch : undefined;
  const exact = descend(branch.next.get(segment), segments, depth + 1);
  // A leading parameter would take every string for a URL.
  if (exact || segment === ANY || depth === 0) return exact;
  return descend(branch.next.get(ANY), segments, depth + 1);
}
