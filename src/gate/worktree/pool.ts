import { AsyncLocalStorage } from "node:async_hooks";
import { isDeepStrictEqual } from "node:util";
import { configuredCommands } from "../commands.ts";
import { SiblingStores } from "../siblings/stores.ts";
import { type Borrower, Workbench, type WorkbenchSpec } from "./workbench.ts";

interface Entry {
  key: unknown;
  workbench: Promise<Workbench>;
  borrowers: Set<Borrower>;
  close(): Promise<void>;
}

const current = new AsyncLocalStorage<Pool>();

/** The runners that `work` starts share their installations and packed siblings. All is removed when `work` ends. */
export async function withPool<T>(work: (pool: Pool) => Promise<T>): Promise<T> {
  const outer = current.getStore();
  if (outer?.isOpen) return work(outer);
  const pool = new Pool();
  try {
    return await current.run(pool, () => work(pool));
  } finally {
    await pool.close();
  }
}

/** Keeps a workbench for each repository and its settings. */
export class Pool {
  readonly siblingStores = new SiblingStores();
  isOpen = true;
  private readonly entries: Entry[] = [];

  async lend<T>(spec: WorkbenchSpec, borrower: Borrower, work: (workbench: Workbench) => Promise<T>): Promise<T> {
    const key = keyFor(spec, borrower);
    const fitting = this.entries.find((entry) => isDeepStrictEqual(entry.key, key) && canBeJoined(entry));
    const entry = fitting ?? this.open(key, spec, borrower);
    entry.borrowers.add(borrower);
    const workbench = await entry.workbench;
    try {
      return await work(workbench);
    } finally {
      entry.borrowers.delete(borrower);
      // A set-up that was stopped half way must not pass for one that has failed.
      if (borrower.context.signal.aborted) entry.key = undefined;
      if (entry.borrowers.size === 0) await putAway(entry, workbench, borrower);
    }
  }

  async close(): Promise<void> {
    this.isOpen = false;
    const results = await Promise.allSettled(this.entries.map((entry) => entry.close()));
    await this.siblingStores.remove();
    for (const result of results) if (result.status === "rejected") throw result.reason;
  }

  private open(key: unknown, spec: WorkbenchSpec, first: Borrower): Entry {
    let release = (): void => {};
    const released = new Promise<void>((resolve) => {
      release = resolve;
    });
    let lifetime: Promise<void>;
    const workbench = new Promise<Workbench>((resolve, reject) => {
      lifetime = Workbench.use(spec, first, (opened) => {
        resolve(opened);
        return released;
      });
      lifetime.catch(reject);
    });
    const close = async (): Promise<void> => {
      release();
      // A failure to open has already reached the borrower.
      await workbench.then(
        () => lifetime,
        () => {},
      );
    };
    const entry = { key, workbench, borrowers: new Set<Borrower>(), close };
    this.entries.push(entry);
    return entry;
  }
}

/** Stops the servers that set-up left running, since the next repository may need their ports. */
async function putAway(entry: Entry, workbench: Workbench, borrower: Borrower): Promise<void> {
  await workbench
    .takeTurn(borrower, () => workbench.layout.leave())
    .catch(() => {
      // A command has damaged the worktree, so it is not lent again.
      entry.key = undefined;
    });
}

/** A borrower with siblings waits for their workbenches during its turn, so waiting for it could never end. */
function canBeJoined({ borrowers }: Entry): boolean {
  return [...borrowers].every(({ isLinked }) => !isLinked);
}

/** Plain data, copied because a gate edits its plan. */
function keyFor({ repository, origin, plan, copied }: WorkbenchSpec, { context: { config } }: Borrower): unknown {
  const copiedFrom = copied.length > 0 ? repository.root : undefined;
  const settings = { gate: config.gate, commands: configuredCommands(config) };
  return JSON.parse(JSON.stringify([repository.commonDir, origin?.url, plan, copied, copiedFrom, settings]));
}
