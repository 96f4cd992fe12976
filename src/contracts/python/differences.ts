import { append, cached } from "../../util/collections.ts";
import { clip } from "../../util/phrases.ts";
import type { Breach, SourceLocation } from "../contract.ts";
import { type Call, changedDefaults, signatureChange, whyBroken } from "./calls.ts";
import type { Definition } from "./definitions.ts";
import type { Version } from "./modules.ts";

export interface PythonBreak {
  breach: Breach;
  /** Set if only some calls break. */
  breaks?(call: Call): boolean;
  /** No use is sure to break. */
  isUnsure?: boolean;
}

const isPublicMember = (name: string): boolean =>
  !name.startsWith("_") || (/^__\w+__$/.test(name) && !/^__(init|new|slots|doc)__$/.test(name));

/** The incompatible changes between two versions of a repository's modules. */
export class PythonDifferences {
  readonly breaches = new Map<string, Breach>();
  /** Names and modules that are gone, by their full dotted names. */
  readonly removed = new Map<string, Breach>();
  /** By the definition before the change. */
  readonly changed = new Map<Definition, PythonBreak[]>();
  /** By class, and then by name. */
  readonly members = new Map<Definition, Map<string, PythonBreak[]>>();
  /** By module. They concern only a consumer that imports it. */
  readonly problems = new Map<string, string>();
  private readonly compared = new Set<Definition>();

  constructor(
    readonly before: Version,
    private readonly after: Version,
  ) {
    for (const [name, file] of before.modules) {
      if (/(^|\.)_/.test(name)) continue;
      if (after.packages.has(name)) this.compareModule(name);
      else this.removed.set(name, this.record(name, "module removed", { file, line: 1 }));
    }
  }

  private record(symbol: string, change: string, { file, line }: SourceLocation, isUnjudged?: true): Breach {
    const breach = { kind: "python-name", symbol, change: clip(change, 200), origin: { file, line }, isUnjudged };
    return cached(this.breaches, JSON.stringify(breach), () => breach);
  }

  private compareModule(module: string): void {
    const { before, after } = this;
    const [old, now] = [before.surface(module), after.surface(module)];
    const unsure: string[] = [];
    for (const [name, place] of old.names) {
      if (!place.isPublic || after.packages.has(`${module}.${name}`)) continue;
      const missing = after.missingLink({ module, name });
      const [was, is] = [before.lookUp(module, name), after.lookUp(module, name)];
      if (missing && !(now.names.has(name) && before.missingLink({ module, name }))) {
        const origin = before.surface(missing.module).names.get(missing.name) ?? place;
        this.removed.set(`${module}.${name}`, this.record(name, "removed", origin));
      } else if (!now.names.has(name)) unsure.push(name);
      else if (was && is && !this.compared.has(was)) {
        this.compared.add(was);
        for (const found of this.compare(name, was, is)) append(this.changed, was, found);
      }
    }
    if (unsure.length > 0) {
      const names = clip(unsure.join(", "), 200);
      this.problems.set(
        module,
        `Cannot tell whether ${module} lost ${names}: some names are computed or come from elsewhere.`,
      );
    }
  }

  private compare(symbol: string, old: Definition, now: Definition): PythonBreak[] {
    const unsure = (change: string, isUnjudged?: true): PythonBreak => ({
      breach: this.record(symbol, change, old.origin, isUnjudged),
      isUnsure: true,
    });
    if (old.sort !== now.sort) return [unsure(`changed from a ${old.sort} to a ${now.sort}`)];
    if (old.sort === "value") {
      const isKnown = old.text !== undefined && now.text !== undefined;
      return isKnown && old.text !== now.text
        ? [unsure(`value changed from ${old.text || "none"} to ${now.text || "none"}`, true)]
        : [];
    }
    const found: PythonBreak[] = [];
    const [was, is] = [this.before.parametersOf(old), this.after.parametersOf(now)];
    const change = was && is && signatureChange(was, is);
    if (was && is && change)
      found.push({
        breach: this.record(symbol, change, old.origin),
        breaks: (call) => Boolean(whyBroken(call, was, is)),
      });
    const defaults = was && is ? changedDefaults(was, is) : [];
    if (was && is && defaults.length > 0) {
      const names = defaults.map(({ name }) => name).join(", ");
      found.push({
        ...unsure(`the default of ${names} changed`, true),
        breaks: (call) => changedDefaults(was, is, call).length > 0,
      });
    }
    if ((!was || !is) && (old.text !== now.text || Boolean(was) !== Boolean(is)))
      found.push(unsure("its parameters changed, and cannot be read in full", true));
    if (old.isAsync !== now.isAsync)
      found.push({
        breach: this.record(symbol, now.isAsync ? "is now async" : "is no longer async", old.origin),
        breaks: () => true,
      });
    if (old.returns && now.returns && old.returns !== now.returns)
      found.push(unsure(`returns ${now.returns}, was ${old.returns}`, true));
    if (old.sort === "class") {
      const kept = this.after.lineage(now);
      const names = new Set([
        ...kept.foreign,
        ...kept.classes.flatMap(({ bases = [] }) => bases.map((base) => base.replace(/.*\./, ""))),
      ]);
      for (const base of old.bases ?? [])
        if (!/^(_|object$)/.test(base) && !names.has(base.replace(/.*\./, "")))
          found.push(unsure(`no longer derives from ${base}`));
      this.compareMembers(symbol, old, now);
    }
    return found;
  }

  private compareMembers(symbol: string, old: Definition, now: Definition): void {
    const { members, isOpen } = this.after.membersOf(now);
    const found = new Map<string, PythonBreak[]>();
    this.members.set(old, found);
    for (const [name, was] of this.before.membersOf(old).members) {
      const is = members.get(name);
      if (
        !isPublicMember(name) ||
        (is === was && was.sort !== "class") ||
        (was.sort === "class" && this.members.has(was))
      )
        continue;
      const change = isOpen ? "removed, unless it is inherited or computed" : "removed";
      const breaks = is
        ? this.compare(`${symbol}.${name}`, was, is)
        : [{ breach: this.record(`${symbol}.${name}`, change, was.origin, isOpen || undefined) }];
      if (breaks.length > 0) found.set(name, breaks);
    }
  }
}
