import { compareText } from "../../util/phrases.ts";
import { AUTOFIX_CLASSES, isBlocking, type NewFinding, OWNERS } from "./finding.ts";
import { isClaim } from "./origins.ts";

const AGREEMENT_BONUS = 0.1;
/** Models that agree can share a mistake, so agreement is never certainty. */
const MOST_BY_AGREEMENT = 0.99;

type Route = Pick<NewFinding, "autofix_class" | "owner" | "pre_existing">;

const unique = (values: readonly string[]): string[] => [...new Set(values)];

/** The most conservative route, except that no reviewer can wave through what another holds blocking. */
function routeOf(members: readonly NewFinding[]): Route {
  const blocks = members.some((member) => isBlocking(member, "P2"));
  const caution = ({ autofix_class, owner }: NewFinding): number =>
    AUTOFIX_CLASSES.indexOf(autofix_class) * OWNERS.length + OWNERS.indexOf(owner);
  const mostCautious = members.reduce((best, member) => (caution(member) > caution(best) ? member : best));
  const route = blocks && mostCautious.autofix_class === "advisory" ? "manual" : mostCautious.autofix_class;
  const needsPerson = route === "manual" || route === "advisory";
  return {
    autofix_class: route,
    owner: needsPerson && mostCautious.owner === "review-fixer" ? "human" : mostCautious.owner,
    pre_existing: !blocks && members.some((member) => member.pre_existing),
  };
}

function disagreementsOf(members: readonly NewFinding[]): string[] {
  const topics: Record<string, (member: NewFinding) => string> = {
    severity: (member) => member.severity,
    route: (member) => member.autofix_class,
    "pre-existing": (member) => (member.pre_existing ? "yes" : "no"),
  };
  return Object.entries(topics)
    .filter(([, view]) => unique(members.map(view)).length > 1)
    .map(([topic, view]) => {
      const views = members.flatMap((member) => member.reviewers.map((reviewer) => `${reviewer} ${view(member)}`));
      return `${topic}: ${unique(views).join(", ")}`;
    });
}

/** One finding from duplicates, given by priority. It speaks in the words of a tool if one is among them. */
export function combine(first: NewFinding, others: readonly NewFinding[]): NewFinding {
  if (others.length === 0) return first;
  const members = [first, ...others];
  const lead =
    members.find((member) => !isClaim(member)) ??
    members.find(({ file, line }) => file && line > 0) ??
    members.find(({ file }) => file) ??
    first;
  const leadFirst = [lead, ...members];
  const reviewers = unique(members.flatMap((member) => member.reviewers)).sort(compareText);
  const personas = unique(members.flatMap((member) => member.personas ?? [])).sort(compareText);
  const isAgreed = members.some((member) => unique(member.reviewers).length < reviewers.length);
  const confidence = members.reduce((most, member) => Math.max(most, member.confidence), 0);
  const disagreements = unique([
    ...members.flatMap((member) => member.disagreements ?? []),
    ...disagreementsOf(members),
  ]);
  return {
    ...lead,
    ...routeOf(members),
    severity: first.severity,
    confidence: isAgreed
      ? Math.max(confidence, Math.min(MOST_BY_AGREEMENT, Number((confidence + AGREEMENT_BONUS).toFixed(6))))
      : confidence,
    why_it_matters: leadFirst.find((member) => member.why_it_matters)?.why_it_matters ?? "",
    suggested_fix: leadFirst.find((member) => member.suggested_fix)?.suggested_fix ?? null,
    evidence: unique(leadFirst.flatMap((member) => member.evidence)),
    requires_verification: members.some((member) => member.requires_verification),
    reviewers,
    ...(personas.length > 0 && { personas }),
    ...(disagreements.length > 0 && { disagreements }),
  };
}
