import type { Use } from "../contract.ts";
import { children, field, isField, lineOf, type Node } from "../syntax.ts";
import type { Call } from "./calls.ts";
import type { PythonBreak, PythonDifferences } from "./differences.ts";
import { Meanings } from "./meanings.ts";
import { prefixes } from "./modules.ts";
import { importsOf, isStar } from "./statements.ts";

/** Undefined where arguments are unpacked, and so cannot be counted. */
function argumentsOf(call: Node, skipped: number): Call | undefined {
  const list = field(call, "arguments");
  const given = list?.type === "argument_list" ? children(list) : [call];
  if (given.some(({ type }) => type.endsWith("_splat"))) return undefined;
  const keywords = given.flatMap((one) => (one.type === "keyword_argument" ? (field(one, "name")?.text ?? []) : []));
  return { positional: given.length - keywords.length - skipped, keywords };
}

/** The lines of one file that the differences break. `imported` hears each module that the file imports. */
export function usesInFile(root: Node, file: string, differences: PythonDifferences, imported: Set<string>): Use[] {
  const { removed, changed, members } = differences;
  const uses: Use[] = [];
  for (const statement of root.descendantsOfType(["import_statement", "import_from_statement"])) {
    const from = field(statement, "module_name")?.text;
    const loaded = from && isStar(statement) ? [{ whole: from, at: statement }] : importsOf(statement);
    for (const { whole, at } of from?.startsWith(".") ? [] : loaded) {
      for (const name of prefixes(whole)) imported.add(name);
      const breach = prefixes(whole)
        .map((name) => removed.get(name))
        .find(Boolean);
      if (breach) uses.push({ breach, file, line: lineOf(at) });
    }
  }

  const meanings = new Meanings(root, differences.before);
  const judge = (found: readonly PythonBreak[], node: Node, { isSure = true, skipped = 0 } = {}): void => {
    const call = isField(node, "function") ? node.parent : undefined;
    const given = call && argumentsOf(call, skipped);
    for (const { breach, breaks, isUnsure } of found) {
      if (breaks && (!call || (given && !breaks(given)))) continue;
      uses.push({
        breach,
        file,
        line: lineOf(field(node, "attribute") ?? node),
        isUnsure: isUnsure || !isSure || (breaks && !given),
      });
    }
  };
  for (const node of root.descendantsOfType(["identifier", "attribute"])) {
    const isLabel =
      isField(node, "attribute") || isField(node, "name") || /^(dotted_name|parameters)$/.test(node.parent?.type ?? "");
    if (isLabel || (isField(node, "left") && node.type === "identifier")) continue;
    const { dotted = "", definition, isInstance } = meanings.of(node) ?? {};
    const breach = removed.get(dotted);
    if (breach) uses.push({ breach, file, line: lineOf(field(node, "attribute") ?? node) });
    if (definition && !isInstance) judge(changed.get(definition) ?? [], node);
    const name = field(node, "attribute")?.text;
    if (!name) continue;
    const object = field(node, "object");
    const owner = meanings.of(object);
    const holder = meanings.classOf(owner);
    if (holder && (object?.text === "super()" || !meanings.overrides(name))) {
      const found = name === "__init__" ? changed.get(holder) : members.get(holder)?.get(name);
      // Through the class itself, a method's first argument is the instance.
      const skipped = Number(
        owner?.definition === holder &&
          !owner.isInstance &&
          /^\(self\b/.test(field(node.parent, "arguments")?.text ?? ""),
      );
      judge(found ?? [], node, { skipped });
    } else if (!owner) for (const byName of members.values()) judge(byName.get(name) ?? [], node, { isSure: false });
  }
  return uses;
}
