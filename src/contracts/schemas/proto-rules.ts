import { type Declaration, meanings } from "./proto-file.ts";

export interface ProtoChange {
  change: string;
  /** Old and new messages still read each other, and only the generated code differs. */
  isWireCompatible?: boolean;
  /** Whether it breaks a line that names the declaration cannot be told from that line. */
  isUnsure?: boolean;
}

const WIRE_COMPATIBLE = [
  /^(u?int(32|64)|bool) (u?int(32|64)|bool)$/,
  /^sint\d+ sint\d+$/,
  /^s?fixed(\d+) s?fixed\1$/,
  /^string bytes$/,
];

export type Declared = ReadonlyMap<string, Declaration>;

function resolved({ refers, fullName }: Declaration, all: Declared): (string | undefined)[] {
  return refers.map((name) => {
    const found = all.get(meanings(name, fullName).find((meant) => all.has(meant)) ?? "");
    return found && `${found.sort} ${found.fullName}`;
  });
}

function isCovered(entry: number[] | string, kept: readonly (number[] | string)[]): boolean {
  if (typeof entry === "string") return kept.includes(entry);
  let [next = 0, last = 0] = entry;
  const ranges = kept.filter((one) => typeof one !== "string").sort(([a = 0], [b = 0]) => a - b);
  for (const [from = 0, to = 0] of ranges) if (from <= next) next = Math.max(next, to + 1);
  return next > last;
}

/** Judges one declaration by the rules of `buf breaking`. */
export function changeOf(old: Declaration, before: Declared, after: Declared): ProtoChange | undefined {
  const now = after.get(old.fullName);
  if (!now || now.sort !== old.sort) return { change: "removed", isUnsure: old.sort === "file" };
  const [was, is] = [resolved(old, before), resolved(now, after)];
  const moved = was.findIndex((type, index) => type && is[index] && type !== is[index]);
  const types = old.type !== now.type ? [old.type, now.type] : moved >= 0 ? [was[moved], is[moved]] : undefined;
  const required = (old.sort === "message" ? [...after.values()] : []).filter(
    ({ owner, traits, fullName }) => owner === now && traits.label === "required" && !before.has(fullName),
  );
  const certain = [
    old.number !== now.number && `renumbered from ${old.number} to ${now.number}`,
    types && `retyped from ${types[0]} to ${types[1]}`,
    ...required.map(({ name }) => `requires the new field ${name}`),
  ].filter(Boolean);
  const traits = Object.keys({ ...old.traits, ...now.traits }).filter((name) => old.traits[name] !== now.traits[name]);
  const others = [
    ...traits.map((name) => `${name} changed from ${old.traits[name] ?? "none"} to ${now.traits[name] ?? "none"}`),
    !old.owner && old.place.file !== now.place.file && `moved to ${now.place.file}`,
    old.reserved?.some((entry) => !isCovered(entry, now.reserved ?? [])) && "reserves less",
    old.extensions?.some((entry) => !isCovered(entry, now.extensions ?? [])) && "has less room for extensions",
  ].filter(Boolean);
  if (certain.length + others.length === 0) return undefined;
  const pair = types?.join(" ").replace(/^repeated (\w+) repeated /, "$1 ") ?? "";
  return {
    change: [...certain, ...others].join(", "),
    isWireCompatible: certain.length + others.length === 1 && WIRE_COMPATIBLE.some((rule) => rule.test(pair)),
    isUnsure: certain.length === 0 && !traits.includes("oneof") && now.traits.label !== "required",
  };
}
