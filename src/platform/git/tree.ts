import { batches } from "../../util/collections.ts";
import { decodeBytes, trueText } from "../../util/decode.ts";
import { type Git, GitError, gitComplaint } from "./git.ts";
import { FOLDER_MODE, type FolderEntry, type ObjectStore, SUBMODULE_MODE } from "./object-store.ts";

export const SYMLINK_MODE = "120000";
export const FILE_MODE = "100644";
/** Larger files are listed but never read. */
export const MAX_FILE_BYTES = 8 * 1024 * 1024;

const SEARCH_SECONDS = 20;
const SIZES_AT_ONCE = 1000;
const MAX_FETCHED_FOR_SEARCH = 2000;

export interface TreeEntry {
  mode: string;
  id: string;
  /** -1 for a file that a partial clone has not fetched. */
  size: number;
}

/** The files of a commit or a folder. Asking for many at once is much quicker than one by one. */
export interface Files {
  readonly paths: readonly string[];
  /** Undefined for anything but a text file. */
  read(path: string): Promise<string | undefined>;
}

export interface SearchHit {
  path: string;
  line: number;
  text: string;
}

export function isRegularFile(mode: string): boolean {
  return mode.startsWith("100");
}

/** The files of one commit or tree. It reads git objects only, so no path or link can lead out of it. */
export class Tree implements Files {
  readonly paths: readonly string[];
  private readonly texts = new Map<string, Promise<string | undefined>>();

  private constructor(
    private readonly git: Git,
    private readonly store: ObjectStore,
    readonly id: string,
    private readonly root: string,
    private readonly entries: ReadonlyMap<string, TreeEntry>,
  ) {
    this.paths = [...entries.keys()];
  }

  /** `id` is the commit or tree that was asked for, and `root` its tree. A `similar` tree saves asking for sizes. */
  static async load(git: Git, store: ObjectStore, ids: { id: string; root: string }, similar?: Tree): Promise<Tree> {
    const entries = new Map<string, TreeEntry>();
    const list = async (rows: readonly FolderEntry[], prefix: string): Promise<void> => {
      // All subfolders are asked for at once, and then listed in git's order.
      const inner = await Promise.all(
        rows.flatMap(({ mode, id }) => (mode === FOLDER_MODE ? [store.readFolder(id)] : [])),
      );
      let next = 0;
      for (const { mode, id, name } of rows) {
        const path = prefix + decodeBytes(Buffer.from(name, "latin1"));
        if (mode === FOLDER_MODE) await list(inner[next++] ?? [], `${path}/`);
        else entries.set(path, { mode, id, size: 0 });
      }
    };
    await list(await store.readFolder(ids.root), "");

    await store.promisor?.survey(ids.root);
    const unmeasured: TreeEntry[] = [];
    for (const [path, entry] of entries) {
      const known = similar?.entry(path);
      if (known?.id === entry.id && known.size >= 0) entry.size = known.size;
      else if (store.promisor?.lacks(entry.id)) entry.size = -1;
      else if (entry.mode !== SUBMODULE_MODE) unmeasured.push(entry);
    }
    for (const batch of batches(unmeasured, SIZES_AT_ONCE)) {
      const found = await Promise.all(batch.map(({ id }) => store.find(id)));
      for (const [index, entry] of batch.entries()) entry.size = found[index]?.size ?? 0;
    }
    return new Tree(git, store, ids.id, ids.root, entries);
  }

  entry(path: string): TreeEntry | undefined {
    return this.entries.get(path);
  }

  async bytes(path: string): Promise<Buffer | undefined> {
    const entry = this.entries.get(path);
    if (!entry || !isRegularFile(entry.mode) || entry.size > MAX_FILE_BYTES) return undefined;
    const bytes = await this.store.read(entry.id);
    entry.size = bytes.length;
    return bytes.length <= MAX_FILE_BYTES ? bytes : undefined;
  }

  /** Undefined for anything but a regular text file. */
  read(path: string): Promise<string | undefined> {
    const text = this.texts.get(path) ?? this.bytes(path).then((bytes) => bytes && trueText(bytes, path));
    this.texts.set(path, text);
    return text;
  }

  /** `pattern` is a regular expression; one that does not compile is searched as plain text. `warn` is told of that, and of a cut. */
  async search(pattern: string, within: readonly string[] = [], warn?: (caveat: string) => void): Promise<SearchHit[]> {
    const { promisor } = this.store;
    const isWanted = (path: string): boolean =>
      within.length === 0 || within.some((start) => `${path}/`.startsWith(start.replace(/\/?$/, "/")));
    const lacking = promisor ? [...this.entries].filter(([path, { id }]) => promisor.lacks(id) && isWanted(path)) : [];
    if (lacking.length <= MAX_FETCHED_FOR_SEARCH) await promisor?.fetch(lacking.map(([, { id }]) => id));
    else warn?.(`${lacking.length} files are not in this partial clone, and were not searched. Name a folder.`);
    return this.grep(
      ["-e", pattern],
      within.map((path) => `:(literal)${path}`),
      warn,
    );
  }

  /** For context that a review can do without: a partial clone fetches nothing for it. */
  searchPresent(pattern: string): Promise<SearchHit[]> {
    return this.grep(["-e", pattern], []);
  }

  /** Searches the files with these extensions, and leaves out lines as long as a bundle's. It fetches nothing. */
  searchSource(pattern: string, extensions: readonly string[]): Promise<SearchHit[]> {
    return this.grep(
      ["-e", pattern, "--and", "--not", "-e", "^.{250}"],
      extensions.map((extension) => `*${extension}`),
    );
  }

  private async grep(patterns: string[], paths: string[], warn?: (caveat: string) => void): Promise<SearchHit[]> {
    const tree = this.store.promisor ? await this.store.presentPartOf(this.root) : this.id;
    const grep = (syntax: string) =>
      this.git.attempt(["grep", "-I", "-n", "-z", "--no-column", syntax, ...patterns, tree, "--", ...paths], {
        maxBytes: 2_000_000,
        timeoutSeconds: SEARCH_SECONDS,
      });
    let result = await grep("--perl-regexp");
    if (result.stderr.includes("USE_LIBPCRE")) result = await grep("--extended-regexp");
    if (result.stderr) {
      warn?.(`The pattern is no regular expression (${gitComplaint(result)}), so it was searched as plain text.`);
      result = await grep("--fixed-strings");
    }
    if (result.stderr) throw new Error(gitComplaint(result));
    // What was found so far must not pass for all there is.
    if (result.timedOut) throw new GitError(`The search took more than ${SEARCH_SECONDS} seconds.`, "Narrow it.");
    if (result.truncated)
      warn?.("There are more results than can be read, so later files are missing. Narrow the search.");
    const decode = (raw: string): string => decodeBytes(Buffer.from(raw, "latin1"));
    return [...result.stdout.toString("latin1").matchAll(/([^\0]+)\0(\d+)\0([^\n]*)\n/gy)].map(
      ([, name = "", line, text = ""]) => ({
        path: decode(name.slice(tree.length + 1)),
        line: Number(line),
        text: decode(text),
      }),
    );
  }
}
