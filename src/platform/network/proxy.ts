import { BlockList, isIP } from "node:net";
import type { Environment } from "../../util/environment.ts";
import { BugteamError } from "../../util/errors.ts";

/** The lower-case name wins, as with curl. */
function variable(env: Environment, name: string): string | undefined {
  return env[name]?.trim() || env[name.toUpperCase()]?.trim() || undefined;
}

/** The proxy that the environment names for an address, unless NO_PROXY exempts it. */
export function proxyFor(url: URL, env: Environment): string | undefined {
  const name = [`${url.protocol.slice(0, -1)}_proxy`, "all_proxy"].find((one) => variable(env, one));
  const written = name && variable(env, name);
  const exempt = (variable(env, "no_proxy") ?? "").toLowerCase().split(/[\s,]+/);
  if (!written || exempt.some((entry) => exempts(entry, url))) return undefined;
  const proxy = written.includes("://") ? written : `http://${written}`;
  if (/^https?:/i.test(proxy) && URL.canParse(proxy)) return proxy;
  // ALL_PROXY is often a SOCKS proxy that is meant for other programs.
  if (name === "all_proxy") return undefined;
  // The value is not repeated, as it may hold a password.
  throw new BugteamError(
    `${name.toUpperCase()} is not an http or https URL.`,
    "Write it as http://HOST:PORT, or unset it.",
  );
}

function exempts(entry: string, url: URL): boolean {
  const host = url.hostname.replace(/^\[|\]$/g, "");
  const [network = "", bits] = entry.split("/");
  if (bits && isIP(network) && isIP(network) === isIP(host) && Number(bits) <= (isIP(host) === 4 ? 32 : 128)) {
    const [range, family] = [new BlockList(), isIP(host) === 4 ? "ipv4" : "ipv6"] as const;
    range.addSubnet(network, Math.floor(Number(bits)), family);
    return range.check(host, family);
  }
  const [, name = entry, port] = isIP(entry) ? [] : (/^\[?(.*?)\]?(?::(\d+))?$/.exec(entry) ?? []);
  if (port && port !== (url.port || (url.protocol === "https:" ? "443" : "80"))) return false;
  const domain = name.replace(/^\*?\./, "");
  return name === "*" || (domain !== "" && (host === domain || host.endsWith(`.${domain}`)));
}
