/** The host and path of an absolute or scp-like git address. A local or relative one has none. */
export function remoteOf(url: string): { host: string; path: string } | undefined {
  const [, host, path] =
    /^[a-z][\w+.-]*:\/\/(?:[^/]*@)?([^/:]+)(?::\d+(?=\/))?[/:]([^#?]+)/i.exec(url) ??
    /^(?:[^/@:]+@)?([^/:@]{2,}):(?!\/\/)([^#?]+)/.exec(url) ??
    [];
  return host && path ? { host: host.toLowerCase(), path: bare(path) } : undefined;
}

/** A repository's path without its outer slashes and its .git. */
export const bare = (path: string): string => path.replace(/^\/+|(\.git)?\/*$/g, "");

export const isRelative = (url: string): boolean => /^\.\.?\//.test(url);

export const repositoryName = (url: string): string => bare(url).replace(/.*[/:]/, "");

/** A clone's address can hold a token, and a workspace file gets shared. */
export const withoutLogin = (url: string | undefined): string | undefined => url?.replace(/^(https?:\/\/)[^/]*@/, "$1");
