import { mainRemote } from "../../platform/git/base.ts";
import type { Repository } from "../../platform/git/repository.ts";
import { isCloud, readEndpoints } from "../../platform/github/settings.ts";

/** By the variables that name a server, or else by the checkout's remote. */
export async function isOnEnterpriseServer({ git }: Repository): Promise<boolean> {
  if (!isCloud(readEndpoints(git.env).serverUrl)) return true;
  const remote = mainRemote((await git.optional(["remote"]))?.split("\n") ?? []);
  const url = (remote && (await git.optional(["remote", "get-url", remote]))) || "";
  const host = /^(?:\w+:\/\/)?(?:[^@/]+@)?([\w-]+(?:\.[\w-]+)+)[:/]/.exec(url)?.[1];
  // An SSH alias such as github.com-work is no server of its own.
  return host !== undefined && !/(?:^|\.)(?:github|ghe)\.com(?:$|[-_])/i.test(host);
}
