import { type Finding, isBlocking, type Severity } from "../core/findings/finding.ts";
import { type Exit, type Fix, isKept, type Limit, type LoopRecord, type Repair } from "../core/report/schema.ts";
import { type Audit, setupProblem } from "../review/result.ts";
import { count } from "../util/phrases.ts";

export interface Rules {
  maxLoops: number;
  repairRounds: number;
  blockOn: Severity;
  mayFix(finding: Finding): boolean;
  /** The fingerprints of the findings that a person asked by id to have fixed. */
  approved?: ReadonlySet<string>;
}

export interface Ending {
  exit: Exit;
  reason: string;
  limit?: Limit;
}

export interface Head {
  commit: string;
  tree: string;
}

export type Effect =
  | { do: "gate" }
  | { do: "repair"; round: number; draft: string; failing: Finding }
  | { do: "audit" }
  | { do: "publish"; audit: Audit }
  | { do: "fix"; findings: Finding[] }
  | { do: "commit"; tree: string; fixes: Fix[] }
  | { do: "reply"; record: LoopRecord }
  | { do: "finish"; ending: Ending };

/** `halt` is an ending that came up during an effect that still has a result worth keeping. */
export type Event =
  | { was: "gated"; failing: Finding | undefined; problem?: string }
  | { was: "repaired"; tree: string; failing: Finding | undefined; isDeclined?: boolean; note: string; halt?: Ending }
  | { was: "audited"; audit: Audit; halt?: Ending }
  | { was: "published" }
  | { was: "fixed"; tree: string; fixes: Fix[]; halt?: Ending }
  | { was: "committed"; head: Head; fixes: Fix[] }
  | { was: "overtaken"; head: Head; fixes: Fix[] }
  | { was: "replied" }
  | { was: "halted"; ending: Ending };

export interface State {
  next: Effect;
  head: Head;
  seenTrees: string[];
  loops: LoopRecord[];
  repairs: Repair[];
  lastAudit?: Audit;
  /** Findings of the last audit that no commit has fixed. */
  open: Finding[];
  /** Set while the gate fails on the head. */
  failing?: Finding;
  /** Why the gate cannot run at all. */
  gateProblem?: string;
  /** The gate allows no fix, so the run ends this way after one audit. */
  afterLastAudit?: Ending;
  /** The head came from somebody else, and has not been through the gate. */
  needsGate: boolean;
  /** The run ends this way once the present loop has been reported. */
  halt?: Ending;
}

/** This many loops in a row without a new low in blocking findings mean that fixing is not helping. */
const PATIENCE = 3;
/** After this many loops of one run, the audit widens. */
const NARROW_LOOPS = 3;
const CONVERGED: Ending = { exit: "converged", reason: "The last audit is clean." };

export function isWideAudit({ loops }: State): boolean {
  return loops.length >= NARROW_LOOPS;
}

export function begin(head: Head, open: Finding[] = []): State {
  return {
    next: { do: "gate" },
    head,
    seenTrees: [head.tree],
    loops: [],
    repairs: [],
    open,
    needsGate: true,
  };
}

/** The whole policy of a run. Pure: `state.next` names the effect whose outcome is the next event. */
export function advance(state: State, event: Event, rules: Rules): State {
  switch (event.was) {
    case "gated": {
      const { failing, problem } = event;
      const gated = { ...state, needsGate: false, failing, gateProblem: problem };
      if (problem) return startLoop({ ...gated, afterLastAudit: { exit: "error", reason: problem } }, rules);
      return afterGate(gated, state.head.tree, failing, rules);
    }
    case "repaired": {
      const repairs = [...state.repairs, { round: state.repairs.length + 1, commit: null, note: event.note }];
      if (!event.failing) return { ...state, repairs, next: { do: "commit", tree: event.tree, fixes: [] } };
      if (event.isDeclined && !event.halt && rules.repairRounds > 1) {
        const reason = `The gate fails, and the fixer declined to repair it: ${event.note}`;
        return startLoop({ ...state, repairs, afterLastAudit: { exit: "stuck", reason } }, rules);
      }
      return afterGate({ ...state, repairs, halt: event.halt }, event.tree, event.failing, rules);
    }
    case "audited": {
      const { loop, sha, verdict, findings, closed } = event.audit;
      const loops = [...state.loops, { loop, sha, verdict, findings, fixes: [], closed }];
      const next = { do: "publish", audit: event.audit } as const;
      return { ...state, loops, lastAudit: event.audit, open: findings, halt: event.halt, next };
    }
    case "published":
      return afterAudit(state, rules);
    case "fixed":
      return afterFix({ ...state, halt: event.halt }, event.tree, event.fixes);
    case "committed":
      return afterCommit(
        { ...state, head: event.head, seenTrees: [...state.seenTrees, event.head.tree] },
        event.fixes,
        rules,
      );
    case "overtaken": {
      const moved = { ...state, head: event.head, seenTrees: [...state.seenTrees, event.head.tree], needsGate: true };
      if (event.fixes.length === 0) return startLoop(moved, rules);
      return reply(
        moved,
        discard(event.fixes, "The branch moved while this was being fixed, so it is audited afresh."),
      );
    }
    case "replied":
      return startLoop(state, rules);
    case "halted":
      return finish(state, event.ending);
  }
}

function finish(state: State, ending: Ending): State {
  return { ...state, next: { do: "finish", ending } };
}

function startLoop(state: State, rules: Rules): State {
  if (state.halt) return finish(state, state.halt);
  if (state.needsGate) return { ...state, next: { do: "gate" } };
  if (state.loops.length >= rules.maxLoops) return finish(state, state.afterLastAudit ?? loopCap(rules));
  return { ...state, next: { do: "audit" } };
}

function loopCap({ maxLoops }: Rules): Ending {
  return {
    exit: "cap_reached",
    limit: "loops",
    reason: `The limit of ${count(maxLoops, "audit")} was reached (--max-loops).`,
  };
}

function afterGate(state: State, draft: string, failing: Finding | undefined, rules: Rules): State {
  if (!failing || state.halt) return startLoop(state, rules);
  const round = state.repairs.length + 1;
  if (round <= rules.repairRounds) return { ...state, next: { do: "repair", round, draft, failing } };
  const afterLastAudit: Ending =
    rules.repairRounds > 1
      ? { exit: "stuck", reason: `The gate still fails after ${count(rules.repairRounds, "repair round")}.` }
      : { exit: "needs_human", reason: "The gate fails, and there is no model or fixer.command to repair it." };
  return startLoop({ ...state, afterLastAudit }, rules);
}

/** A finding that does not block is fixed only when a person names it, and gets one loop. */
function requestedFixes({ open, loops, halt }: State, rules: Rules): Finding[] {
  if (halt || loops.length >= rules.maxLoops) return [];
  const tried = new Set(loops.flatMap(({ fixes }) => fixes.map(({ id }) => id)));
  return open
    .filter((finding) => rules.approved?.has(finding.fingerprint) && !tried.has(finding.id))
    .filter((finding) => !isBlocking(finding, rules.blockOn) && rules.mayFix(finding));
}

function afterAudit(state: State, rules: Rules): State {
  const blockingIn = (findings: Finding[]): Finding[] =>
    findings.filter((finding) => isBlocking(finding, rules.blockOn));
  const blocking = blockingIn(state.open);
  const problem = state.lastAudit && setupProblem(state.lastAudit);
  if (problem) return finish(state, { exit: "error", reason: problem });
  if (state.afterLastAudit) return finish(state, state.afterLastAudit);
  const requested = requestedFixes(state, rules);
  if (state.lastAudit?.verdict === "ready" && requested.length === 0) return finish(state, CONVERGED);
  if (state.halt) return finish(state, state.halt);
  if (blocking.length === 0 && state.lastAudit?.verdict !== "ready") {
    const failed = state.lastAudit?.coverage.failedReviewers[0];
    return finish(state, {
      exit: "error",
      reason: `The audit is incomplete. ${failed?.reviewer} failed: ${failed?.reason}`,
    });
  }
  const findings = [...blocking.filter(rules.mayFix), ...requested];
  if (findings.length === 0) {
    return finish(state, {
      exit: "needs_human",
      reason: `What remains is not Bugteam's to fix: ${count(blocking.length, "blocking finding")}.`,
    });
  }
  const counts = state.loops.map((loop) => blockingIn(loop.findings).length);
  if (counts.length > PATIENCE && Math.min(...counts.slice(-PATIENCE)) >= Math.min(...counts.slice(0, -PATIENCE))) {
    return finish(state, { exit: "stuck", reason: `Blocking findings have not fallen for ${PATIENCE} loops.` });
  }
  // A fix made now could not be audited, so none is made.
  if (state.loops.length >= rules.maxLoops) return finish(state, loopCap(rules));
  return { ...state, next: { do: "fix", findings } };
}

function afterFix(state: State, tree: string, fixes: Fix[]): State {
  if (tree !== state.head.tree && !state.seenTrees.includes(tree))
    return { ...state, next: { do: "commit", tree, fixes } };
  const reason =
    tree === state.head.tree
      ? "The last loop had no fix to commit."
      : "The fix leads back to code that was already audited.";
  // Only a finding that does not block was to be fixed, so the change is as clean as before.
  const ending: Ending = state.lastAudit?.verdict === "ready" ? CONVERGED : { exit: "stuck", reason };
  return reply({ ...state, halt: state.halt ?? ending }, discard(fixes, reason));
}

function afterCommit(state: State, fixes: Fix[], rules: Rules): State {
  const { commit } = state.head;
  if (state.failing) {
    const repairs = state.repairs.map((repair) => (repair === state.repairs.at(-1) ? { ...repair, commit } : repair));
    return startLoop({ ...state, repairs, failing: undefined }, rules);
  }
  const open = state.open.filter(({ id }) => !fixes.some((fix) => fix.id === id && isKept(fix)));
  return reply(
    { ...state, open },
    fixes.map((fix) => (isKept(fix) ? { ...fix, commit } : fix)),
  );
}

function discard(fixes: Fix[], note: string): Fix[] {
  return fixes.map((fix) => (isKept(fix) ? { id: fix.id, status: "rejected", commit: null, note } : fix));
}

function reply(state: State, fixes: Fix[]): State {
  const last = state.loops.at(-1);
  if (!last) throw new Error("fixes cannot come before the first audit");
  const record = { ...last, fixes };
  return { ...state, loops: [...state.loops.slice(0, -1), record], next: { do: "reply", record } };
}
