import { execFile } from "node:child_process";
import { readdir, readFile } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

interface Process {
  pid: number;
  group: number;
  /** Its environment, in some form. */
  text: string;
}

const GRACE_MS = 10_000;

async function allProcesses(): Promise<Process[]> {
  if (process.platform !== "linux") {
    const listing = await promisify(execFile)("ps", ["-AEww", "-o", "pid=,pgid=,command="], { maxBuffer: 2 ** 28 });
    const rows = listing.stdout.matchAll(/^\s*(\d+)\s+(\d+)\s(.*)$/gm);
    return Array.from(rows, ([, pid, group, text = ""]) => ({ pid: Number(pid), group: Number(group), text }));
  }
  const all: Process[] = [];
  for (const pid of (await readdir("/proc")).filter((name) => /^\d+$/.test(name))) {
    const [stat = "", text = ""] = await Promise.all(
      ["stat", "environ"].map((name) => readFile(`/proc/${pid}/${name}`, "latin1").catch(() => "")),
    );
    const [state, , group] = stat.slice(stat.lastIndexOf(")") + 2).split(" ");
    if (stat && state !== "Z") all.push({ pid: Number(pid), group: Number(group), text });
  }
  return all;
}

/**
 * The processes with `mark` (NAME=value) in their environment, and the others in their groups. Unlike a stored process id,
 * a mark is never reused by a stranger, and it follows a server that has detached itself.
 */
export async function markedProcesses(mark: string, groups = new Set<number>()): Promise<number[]> {
  const all = await allProcesses();
  for (const { group, text } of all) if (text.includes(mark)) groups.add(group);
  return all.flatMap(({ pid, group }) => (groups.has(group) && pid !== process.pid ? pid : []));
}

/** Asks them to end, and after ten seconds kills them. Gives those that are still there. */
export async function stopMarked(mark: string): Promise<number[]> {
  const groups = new Set<number>();
  const asked = new Set<number>();
  for (const started = Date.now(); ; await sleep(50)) {
    const left = await markedProcesses(mark, groups);
    const waited = Date.now() - started;
    if (left.length === 0 || waited > GRACE_MS + 2000) return left;
    for (const pid of left.filter((one) => waited > GRACE_MS || !asked.has(one))) {
      asked.add(pid);
      try {
        process.kill(pid, waited > GRACE_MS ? "SIGKILL" : "SIGTERM");
      } catch {
        // It has ended meanwhile, or is not ours and will be reported.
      }
    }
  }
}
