import { execFile } from "node:child_process";
import { readdir, readFile, readlink, realpath } from "node:fs/promises";
import { setTimeout as sleep } from "node:timers/promises";
import { promisify } from "node:util";

interface Process {
  pid: number;
  group: number;
  /** Its environment, in some form. */
  text: string;
}

const GRACE_MS = 10_000;
const TCP_LISTEN = "0A";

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

/** What tells a service's processes from a stranger's. Unlike a stored process id, none of it passes to another program. */
export interface Marks {
  /** NAME=value, in their environment. */
  variable: string;
  /** The file that their output goes to. */
  output: string;
  /** They listen at this port from within this folder. */
  listener?: { port: number; folder: string };
}

const target = (pid: number, link: string): Promise<string> =>
  readlink(`/proc/${pid}/${link}`).then(
    (path) => path.replace(/ \(deleted\)$/, ""),
    () => "",
  );

async function socketsListeningAt(port: number): Promise<string[]> {
  const tables = await Promise.all(
    ["tcp", "tcp6"].map((name) => readFile(`/proc/net/${name}`, "utf8").catch(() => "")),
  );
  const ending = `:${port.toString(16).toUpperCase().padStart(4, "0")}`;
  return tables
    .flatMap((table) => table.split("\n").map((row) => row.trim().split(/\s+/)))
    .flatMap((cells) => (cells[1]?.endsWith(ending) && cells[3] === TCP_LISTEN ? `socket:[${cells[9]}]` : []));
}

/** Daemons such as nginx and Redis write their title over their environment. Only Linux shows what else they hold. */
async function holdsMark({ output, listener }: Marks): Promise<(pid: number) => Promise<boolean>> {
  const real = (path: string): Promise<string> => realpath(path).catch(() => path);
  const [log, folder] = [await real(output), listener && (await real(listener.folder))];
  const sockets = listener ? await socketsListeningAt(listener.port) : [];
  return async (pid) => {
    if ((await Promise.all([target(pid, "fd/1"), target(pid, "fd/2")])).includes(log)) return true;
    if (sockets.length === 0 || !`${await target(pid, "cwd")}/`.startsWith(`${folder}/`)) return false;
    const files = await readdir(`/proc/${pid}/fd`).catch(() => []);
    return (await Promise.all(files.map((fd) => target(pid, `fd/${fd}`)))).some((file) => sockets.includes(file));
  };
}

/** The processes that bear one of the marks, and the others in their groups. */
export async function markedProcesses(marks: Marks, groups = new Set<number>()): Promise<number[]> {
  const [all, holds] = await Promise.all([allProcesses(), holdsMark(marks)]);
  for (const { group, text } of all) if (text.includes(marks.variable)) groups.add(group);
  const found: number[] = [];
  for (const { pid, group } of all) {
    if (pid === process.pid || !(groups.has(group) || (await holds(pid)))) continue;
    found.push(pid);
    // A group that another process leads may be a stranger's, such as that of an editor.
    if (pid === group) groups.add(group);
  }
  return found;
}

/** Asks them to end, and after ten seconds kills them. Gives those that are still there. */
export async function stopMarked(marks: Marks): Promise<number[]> {
  const groups = new Set<number>();
  const asked = new Set<number>();
  for (const started = Date.now(); ; await sleep(50)) {
    const left = await markedProcesses(marks, groups);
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
