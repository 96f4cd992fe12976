import type { Parameter } from "./definitions.ts";

export interface Call {
  positional: number;
  keywords: string[];
}

const takesPosition = ({ kind }: Parameter): boolean => kind === "positional" || kind === "either";
const takesKeyword = ({ kind }: Parameter): boolean => kind === "keyword" || kind === "either";
const isRequired = (one: Parameter): boolean => one.default === undefined && (takesPosition(one) || takesKeyword(one));
const has = (parameters: readonly Parameter[], kind: Parameter["kind"]): boolean =>
  parameters.some((one) => one.kind === kind);

/** Why Python would refuse the call, if it would. */
function refusal({ positional, keywords }: Call, parameters: readonly Parameter[]): string | undefined {
  const byPosition = parameters.filter(takesPosition);
  if (positional > byPosition.length && !has(parameters, "rest"))
    return `takes at most ${byPosition.length} by position`;
  const given = new Set(byPosition.slice(0, positional));
  for (const keyword of keywords) {
    const parameter = parameters.find((one) => one.name === keyword && takesKeyword(one));
    if (parameter ? given.has(parameter) : !has(parameters, "keywords"))
      return `no longer takes the keyword ${keyword}`;
    if (parameter) given.add(parameter);
  }
  const missing = parameters.find((one) => isRequired(one) && !given.has(one));
  return missing && `parameter ${missing.name} is now required`;
}

/** Why a call that used to work no longer does, or now gives a value to another parameter. */
export function whyBroken(call: Call, old: readonly Parameter[], now: readonly Parameter[]): string | undefined {
  if (refusal(call, old)) return undefined;
  const byPosition = now.filter(takesPosition);
  const moved = old
    .filter(takesPosition)
    .slice(0, call.positional)
    .find(
      ({ name }, index) => byPosition[index] && byPosition[index].name !== name && now.some((one) => one.name === name),
    );
  return refusal(call, now) ?? (moved && `parameter ${moved.name} has moved`);
}

/** Tries the ways in which the old parameters could be called. */
export function signatureChange(old: readonly Parameter[], now: readonly Parameter[]): string | undefined {
  const byPosition = old.filter(takesPosition);
  const calls = Array.from({ length: byPosition.length + 1 }, (_, positional) => {
    const rest = old.filter((one) => takesKeyword(one) && !byPosition.slice(0, positional).includes(one));
    return [rest.filter(isRequired), rest].map((named) => ({ positional, keywords: named.map(({ name }) => name) }));
  }).flat();
  const [fullest = { positional: 0, keywords: [] }] = calls.slice(-2);
  const open = [
    { ...fullest, positional: fullest.positional + 1 },
    { ...fullest, keywords: [...fullest.keywords, "…"] },
  ];
  return [...calls.toReversed(), ...open].map((call) => whyBroken(call, old, now)).find(Boolean);
}

/** The parameters whose default is another now, and that a call may therefore get differently. */
export function changedDefaults(old: readonly Parameter[], now: readonly Parameter[], call?: Call): Parameter[] {
  const given = [
    ...old
      .filter(takesPosition)
      .slice(0, call?.positional ?? 0)
      .map(({ name }) => name),
    ...(call?.keywords ?? []),
  ];
  return old.filter(({ name, default: was }) => {
    const is = now.find((one) => one.name === name)?.default;
    return (
      was !== undefined &&
      is !== undefined &&
      was.replaceAll("'", '"') !== is.replaceAll("'", '"') &&
      !given.includes(name)
    );
  });
}
