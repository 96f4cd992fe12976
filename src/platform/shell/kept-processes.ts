import { execFile, spawn } from "node:child_process";
import { randomInt } from "node:crypto";
import { quote } from "./quote.ts";

/**
 * Prints the ids of the living processes that bear the mark $1. Redis and nginx write their title over their
 * environment, so on Linux the mark is also their limit on file locks, which children inherit and nothing enforces.
 */
const FIND = `find_marked() {
  if [ -r /proc/self/stat ]; then
    for pid in $({
      grep -ls "^Max file locks  *$1 " /proc/[0-9]*/limits
      grep -ls "BUGTEAM_KEPT=$1" /proc/[0-9]*/environ
    } | cut -d/ -f3 | sort -u); do
      grep -qs '^State:.[^ZX]' "/proc/$pid/status" && echo "$pid"
    done
  else
    ps -AEww -o pid=,command= | awk -v mark="$1" 'index($0, "BUGTEAM_KEPT=" mark) { print $1 }'
  fi
}`;

/** Waits for its input to close, as it does even when Bugteam is killed. Then it asks, and after a while insists. */
const WATCH = `${FIND}
read -r _
signal=TERM
for round in $(seq 40); do
  left=$(find_marked "$1")
  [ -n "$left" ] || exit 0
  kill -s "$signal" $left
  if [ "$round" -lt 30 ]; then signal=0; else signal=KILL; fi
  sleep 0.1
done`;

/** What one command leaves running, such as a database server. */
export class KeptProcesses {
  private readonly mark = String(randomInt(10 ** 14, 2 * 10 ** 14));
  private readonly options: { cwd: string; env: { PATH: string } };
  private readonly dismissWatcher: () => Promise<void>;
  private releaseHolder?: () => void;

  /** `path` is the user's PATH: these scripts run outside the sandbox, so no program of the project may be on it. */
  constructor(path: string) {
    this.options = { cwd: "/", env: { PATH: path } };
    const watcher = spawn("/bin/sh", ["-c", WATCH, "sh", this.mark], {
      ...this.options,
      detached: true,
      stdio: ["pipe", "ignore", "ignore"],
    });
    const ended = new Promise<void>((done) => watcher.on("exit", () => done()).on("error", () => done()));
    watcher.stdin.on("error", () => {});
    this.dismissWatcher = () => {
      watcher.stdin.end();
      return ended;
    };
  }

  /** A script that runs the command, writes its status to descriptor 3, and then holds its sandbox open. */
  holder(command: string): string {
    // bash and dash have different letters for the same limit.
    const limit = `{ ulimit -S -x ${this.mark} || ulimit -S -w ${this.mark}; } 2>/dev/null`;
    const marked = `${limit}; export BUGTEAM_KEPT; BUGTEAM_KEPT=$mark; exec /bin/sh -c ${quote(command)}`;
    return `mark=${this.mark}; (${marked}) 3>&-; echo $? >&3; read -r _ <&3`;
  }

  hold(releaseHolder: () => void): void {
    this.releaseHolder = releaseHolder;
  }

  areRunning(): Promise<boolean> {
    const args = ["-c", `${FIND}\nfind_marked "$1"`, "sh", this.mark];
    return new Promise((done) => execFile("/bin/sh", args, this.options, (_, stdout) => done(stdout.trim() !== "")));
  }

  async stop(): Promise<void> {
    await this.dismissWatcher();
    this.releaseHolder?.();
  }
}
