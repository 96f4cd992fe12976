import type { Files } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import type { Breach, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { children, field, isField, lineOf, type Node, tokens, unquoted, withTree } from "../syntax.ts";
import { importsOf, literalKind, named, type Signature, type Type } from "./declarations.ts";
import type { GoBreak, GoDifferences } from "./differences.ts";
import { Inference } from "./inference.ts";
import { filesByPackage, nameOf, Universe } from "./packages.ts";

/** The lines of a consumer that the differences break. */
export class GoUses {
  private readonly uses: Use[] = [];
  private readonly universe: Universe;
  /** The keys of the breaks, by the last word of each. */
  private readonly byWord = new Map<string, string[]>();

  constructor(
    private readonly differences: GoDifferences,
    private readonly removedPackages: ReadonlyMap<string, Breach>,
  ) {
    this.universe = new Universe(differences.before);
    for (const key of differences.breaks.keys()) append(this.byWord, key.split(/(?<=>)\./)[1] ?? nameOf(key), key);
  }

  /** `imported` hears each of the provider's packages that the consumer imports. */
  async search(consumer: Files, imported: Set<string>): Promise<Use[]> {
    const packages = await filesByPackage(consumer);
    const known = [...this.differences.before.packages.keys()];
    const importing = new Set<string>();
    for (const [path, files] of packages) {
      for await (const [, text] of texts(consumer, files)) {
        for (const one of known.filter((candidate) => text.includes(`"${candidate}"`))) {
          imported.add(one);
          importing.add(path);
        }
      }
    }
    for (const path of importing) await this.universe.read(consumer, path, packages.get(path) ?? []);
    for (const [path, files] of importing.size > 0 ? packages : []) {
      for await (const [file, text] of texts(consumer, files)) {
        // A value of the provider's can arrive through another of the consumer's packages.
        if (!importing.has(path) && ![...importing].some((other) => text.includes(`"${other}"`))) continue;
        await withTree("go", `${text}\n`, (root) => {
          const scope = { file, path, imports: importsOf(root, this.universe.packageName) };
          this.searchFile(root, text, new Inference(this.universe, scope));
        });
      }
    }
    for (const path of importing) this.findImplementers(path);
    return this.uses;
  }

  private searchFile(root: Node, text: string, inference: Inference): void {
    const { file } = inference.scope;
    for (const spec of root.descendantsOfType("import_spec")) {
      const breach = this.removedPackages.get(unquoted(field(spec, "path") ?? spec));
      if (breach) this.uses.push({ breach, file, line: lineOf(spec) });
    }
    for (const [word, keys] of this.byWord) {
      for (const token of tokens(root, text, word)) {
        const isQualified =
          /^(selector_expression|qualified_type)$/.test(token.parent?.type ?? "") &&
          children(token.parent)[0]?.id !== token.id;
        const node = (isQualified && token.parent) || token;
        const name = inference.nameAt(node);
        const owner = ownerOf(node, name, inference);
        const member = owner?.type === undefined ? undefined : this.universe.membersOf(owner.type).members.get(word);
        for (const key of keys) {
          for (const found of this.differences.breaks.get(key) ?? []) {
            const isMember = !key.endsWith(">");
            const isIt = isMember
              ? member?.origin === found.old.origin && this.isOwn(key, owner?.type ?? "")
              : key === name;
            const verdict = isIt
              ? this.judge(found, node, inference)
              : isMember && owner && !owner.type && found.hits !== "implementers" && "perhaps";
            if (verdict)
              this.uses.push({ breach: found.breach, file, line: lineOf(token), isUnsure: verdict === "perhaps" });
          }
        }
      }
    }
  }

  /** A promoted member is reported once: on the provider's type that the value has, if it has one. */
  private isOwn(key: string, owner: Type): boolean {
    const base = this.universe.baseOf(owner) ?? "";
    return key.startsWith(base) || !this.differences.before.find(base);
  }

  private judge({ hits, old, now }: GoBreak, node: Node, inference: Inference): boolean | "perhaps" {
    if (hits === "unkeyed") {
      const [first] = node.parent?.type === "composite_literal" ? children(field(node.parent, "body")) : [];
      return first?.type === "literal_element";
    }
    if (hits === "calls" && old.signature && now?.signature)
      return this.judgeCall(node, old.signature, now.signature, inference);
    const pair = node.parent?.parent;
    const value = pair?.type === "keyed_element" ? children(children(pair)[1])[0] : undefined;
    if (hits === "any" && now && value && fits(value, now.type)) return false;
    return hits === "perhaps" ? "perhaps" : hits !== "implementers";
  }

  private judgeCall(callee: Node, old: Signature, now: Signature, inference: Inference): boolean | "perhaps" {
    const call = isField(callee, "function") ? callee.parent : undefined;
    if (!call) return true;
    const given = children(field(call, "arguments"));
    const fixed = now.parameters.length - Number(now.isVariadic);
    const isPassedOn = given.length === 1 && old.parameters.length > 1 && !old.isVariadic;
    if (isPassedOn) return "perhaps";
    if (given.length < fixed || (given.length > fixed && !now.isVariadic)) return true;
    const verdicts = given.map((argument, index) => {
      const [was = "", is = ""] = [old, now].map(
        ({ parameters }) => parameters[Math.min(index, parameters.length - 1)],
      );
      if (this.differences.isSame(was, is) || fits(argument, is) || inference.typeAt(argument) === is) return false;
      const { after } = this.differences;
      const shape =
        after.baseOf(is) && !is.startsWith("*") ? (after.shapeOf(after.baseOf(is) ?? "")?.type ?? "interface") : is;
      if (fits(argument, shape) && !shape.startsWith("interface")) return false;
      return /^interface|^T\d/.test(shape) ||
        argument.text === "nil" ||
        (argument.type === "identifier" && !inference.typeAt(argument))
        ? "perhaps"
        : true;
    });
    if (!/^(expression|go|defer)_statement$/.test(call.parent?.type ?? "")) {
      const isSameCount = old.results.length === now.results.length;
      const changed = old.results.filter((type, index) => !this.differences.isSame(type, now.results[index] ?? ""));
      if (!isSameCount || changed.length > 0)
        verdicts.push(!isSameCount || changed.some((type) => !type.includes("<")) || "perhaps");
    }
    return verdicts.includes(true) || (verdicts.includes("perhaps") && "perhaps");
  }

  /** A type that had all of an interface's methods must have the new ones too. */
  private findImplementers(path: string): void {
    const { before, breaks } = this.differences;
    const types =
      this.universe.packages
        .get(path)
        ?.declarations.filter(({ sort, type }) => sort === "type" && !type.startsWith("interface")) ?? [];
    for (const [key, found] of breaks) {
      const [owner = "", method = ""] = key.split(/(?<=>)\./);
      const wanted =
        method && before.shapeOf(owner)?.type.startsWith("interface")
          ? [...before.membersOf(owner).members.values()]
          : [];
      for (const { name, origin } of wanted.length > 0 ? types : []) {
        const { members } = this.universe.membersOf(named(path, name));
        const isDeclaredHere = (one: (typeof wanted)[number]): boolean => members.get(one.name)?.origin !== one.origin;
        const hasAll = wanted.every(
          (one) => this.universe.expand(members.get(one.name)?.type ?? "") === before.expand(one.type),
        );
        if (!hasAll || !wanted.every(isDeclaredHere)) continue;
        for (const { breach, now } of found) {
          const own = members.get(method);
          if (now && own?.type !== now.type) this.uses.push({ breach, ...(own?.origin ?? origin) });
        }
      }
    }
  }
}

/** What a field or method is looked up in. Undefined if the node is no member; with no `type` if that cannot be told. */
function ownerOf(node: Node, name: Type | undefined, inference: Inference): { type: Type | undefined } | undefined {
  if (node.type === "selector_expression") return name ? undefined : { type: inference.typeAt(field(node, "operand")) };
  const pair = node.parent?.type === "keyed_element" ? node.parent : node.parent?.parent;
  const isKey = pair?.type === "keyed_element" && pair.startIndex === node.startIndex;
  return isKey ? { type: inference.typeAt(pair.parent ?? undefined) } : undefined;
}

/** Whether a literal can be given where `type` is wanted. */
function fits(value: Node, type: Type): boolean {
  const kind = literalKind(value);
  if (type === "interface{}") return true;
  return kind === "int" ? /^(u?int|float|complex)/.test(type) : kind !== undefined && type.startsWith(kind);
}
