import { clip } from "../../util/phrases.ts";
import type { Breach } from "../contract.ts";
import { type Declaration, isExported, named, type Type } from "./declarations.ts";
import { nameOf, namesIn, shown, type Universe } from "./packages.ts";

export interface GoBreak {
  breach: Breach;
  /** Which uses it breaks: all, calls that no longer fit, types that implement an interface, literals without keys, or none for sure. */
  hits: "any" | "calls" | "implementers" | "unkeyed" | "perhaps";
  old: Declaration;
  now?: Declaration;
}

/** Go's own rules let a type grow in these ways. */
const WIDENED = [
  /^(u?int)8 \1(16|32|64)?$/,
  /^(u?int)16 \1(32|64)?$/,
  /^(u?int)32 \1(64)?$/,
  /^(u?int) \1(?:64)$/,
  /^float32 float64$/,
  /^complex64 complex128$/,
];

/** The incompatible changes between two versions of some packages. */
export class GoDifferences {
  /** By `<path.Name>`, or `<path.Type>.Member`. */
  readonly breaks = new Map<string, GoBreak[]>();
  /** Which new type stands for each old one. */
  private readonly successors = new Map<Type, Type>();

  constructor(
    readonly before: Universe,
    readonly after: Universe,
  ) {}

  comparePackage(path: string): void {
    for (const old of this.before.packages.get(path)?.declarations ?? []) {
      const key = named(path, old.name);
      if (!isExported(old.name) || old.receiver || this.before.find(key) !== old) continue;
      const now = this.after.find(key);
      const isType = ({ sort }: Declaration): boolean => sort === "type" || sort === "alias";
      if (!now) this.add(key, "removed", "any", old);
      else if (isType(old) && isType(now)) this.compareNamed(key, old, now);
      else if (old.sort !== now.sort && !(old.sort === "func" && now.sort === "var"))
        this.add(
          key,
          `changed from ${old.sort} to ${now.sort}`,
          isType(old) || isType(now) ? "any" : "perhaps",
          old,
          now,
        );
      else this.compareTyped(key, old, now);
    }
  }

  private add(
    key: string,
    change: string,
    hits: GoBreak["hits"],
    old: Declaration,
    now?: Declaration,
    isUnjudged?: true,
  ): void {
    const [type = "", member] = key.split(/(?<=>)\./);
    const symbol = [nameOf(type), member].filter(Boolean).join(".");
    const breach = { kind: "go-name", symbol, change: clip(shown(change), 200), origin: old.origin, isUnjudged };
    this.breaks.set(key, [...(this.breaks.get(key) ?? []), { breach, hits, old, now }]);
  }

  /** Whether code that had the old type still has it. A type that consumers cannot name may be renamed. */
  isSame(old: Type, now: Type): boolean {
    const [was, is] = [this.before.expand(old), this.after.expand(now)];
    const frame = (type: Type): string => type.replace(/<[^<>\s]+>/g, "<>");
    const successors = namesIn(is);
    if (frame(was) !== frame(is)) return this.after.expand(was) === is;
    return namesIn(was).every((name, index) => {
      const successor = successors[index] ?? "";
      const isHidden = this.before.find(name) && this.after.find(successor) && !isExported(nameOf(name));
      if (!isHidden) return this.after.expand(name) === successor;
      if (!this.successors.has(name)) this.compareTypes(name, successor);
      return this.successors.get(name) === successor;
    });
  }

  private compareNamed(key: Type, old: Declaration, now: Declaration): void {
    if (old.sort === "alias") {
      if (!this.isSame(key, key))
        this.add(
          key,
          `changed from ${old.type} to ${now.sort === "alias" ? now.type : "a type of its own"}`,
          "perhaps",
          old,
          now,
        );
      return;
    }
    const target = this.after.baseOf(key);
    if (target && this.after.find(target)) this.compareTypes(key, target);
    else if (old.type !== this.after.expand(key))
      this.add(key, `is now an alias of ${now.type}`, "perhaps", old, now, true);
  }

  private compareTyped(key: string, old: Declaration, now: Declaration): void {
    const hits = old.signature && now.signature ? "calls" : "any";
    if (!old.type || !now.type) {
      if (old.value !== now.value || old.type !== now.type)
        this.add(key, "changed, and its type is not written down", "perhaps", old, now, true);
    } else if (!this.isSame(old.type, now.type) || !this.isSame(old.typeParameters ?? "", now.typeParameters ?? ""))
      this.add(
        key,
        `changed from ${old.type} to ${now.type}`,
        old.type.startsWith("untyped") && !/string|bool/.test(old.type + now.type) ? "perhaps" : hits,
        old,
        now,
      );
    else if (old.sort === "const" && old.value !== now.value)
      this.add(key, `value changed from ${old.value} to ${now.value}`, "perhaps", old, now);
  }

  private compareTypes(name: Type, successor: Type): void {
    this.successors.set(name, successor);
    const [declared, old, now] = [this.before.find(name), this.before.shapeOf(name), this.after.shapeOf(successor)];
    if (!declared || !old || !now) return;
    const kindOf = ({ members, type }: Declaration): string | undefined => members && /^\w+/.exec(type)?.[0];
    const [parameters = "", newParameters = ""] = [declared.typeParameters, this.after.find(successor)?.typeParameters];
    if (!this.isSame(parameters, newParameters)) {
      const hits = parameters.split(",").length === newParameters.split(",").length && parameters ? "perhaps" : "any";
      this.add(name, `type parameters changed from [${parameters}] to [${newParameters}]`, hits, declared, now);
    }
    const isReshaped = kindOf(old) !== kindOf(now) || (!kindOf(old) && !this.isSame(old.type, now.type));
    const isWidened =
      WIDENED.some((rule) => rule.test(`${old.type} ${now.type}`)) ||
      old.type.replace(/^(<-chan|chan<-)/, "chan") === now.type;
    if (isReshaped && !isWidened) {
      const isUnknown = this.before.baseOf(old.type) || this.after.baseOf(now.type);
      this.add(
        name,
        `changed from ${old.type} to ${now.type}`,
        isUnknown ? "perhaps" : "any",
        declared,
        now,
        isUnknown ? true : undefined,
      );
    }
    if (!isReshaped && kindOf(old) === "struct") this.compareStructs(name, old, now);
    this.compareMembers(name, successor, !isReshaped && kindOf(old) === "interface");
  }

  private compareStructs(name: Type, old: Declaration, now: Declaration): void {
    if (isComparable(this.before, old.type) && !isComparable(this.after, now.type))
      this.add(name, "can no longer be compared", "perhaps", old, now);
    const order = ({ members = [] }: Declaration): string => members.map((member) => member.name).join();
    if (old.members?.every((member) => isExported(member.name)) && order(old) !== order(now))
      this.add(name, "its fields changed, which breaks a literal without keys", "unkeyed", old, now);
  }

  private compareMembers(name: Type, successor: Type, isInterface: boolean): void {
    const [old, now] = [this.before.membersOf(name), this.after.membersOf(successor)];
    for (const [member, was] of old.members) {
      const [key, is] = [`${name}.${member}`, now.members.get(member)];
      if (!isExported(member)) continue;
      if (!is)
        this.add(
          key,
          now.isOpen ? "removed, unless an embedded type has it" : "removed",
          now.isOpen ? "perhaps" : "any",
          was,
          is,
          now.isOpen || undefined,
        );
      else if (is.needsPointer && !was.needsPointer) this.add(key, "now needs a pointer", "perhaps", was, is);
      if (is) this.compareTyped(key, was, is);
    }
    const interfaceType = this.before.find(name);
    const isSealed = [...old.members.keys()].some((member) => !isExported(member));
    if (!isInterface || isSealed || !interfaceType) return;
    for (const [member, is] of now.members) {
      if (!old.members.has(member))
        this.add(
          `${name}.${member}`,
          "added to the interface",
          "implementers",
          interfaceType,
          is,
          old.isOpen || undefined,
        );
    }
    const embedded = (universe: Universe, type: Type): Type[] =>
      universe.shapeOf(type)?.members?.flatMap((one) => (one.isEmbedded && !universe.find(one.type) ? one.type : [])) ??
      [];
    if (embedded(this.before, name).join() !== embedded(this.after, successor).join())
      this.add(name, "embeds other types", "perhaps", interfaceType, undefined, true);
  }
}

function isComparable(universe: Universe, type: Type, depth = 0): boolean {
  const held = type.replace(/\*[^;}]*|interface\{[^}]*\}|chan[^;}]*/g, "");
  if (/\[\]|\bmap\[|\bfunc\(/.test(held)) return false;
  return depth > 4 || namesIn(held).every((name) => isComparable(universe, universe.find(name)?.type ?? "", depth + 1));
}
