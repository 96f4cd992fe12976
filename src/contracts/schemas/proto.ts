import type { Files } from "../../platform/git/tree.ts";
import type { Comparison, Provider } from "../contract.ts";
import { texts } from "../files.ts";
import { type Declaration, declarationsOf } from "./proto-file.ts";
import { changeOf } from "./proto-rules.ts";
import { type DeclarationBreak, protoUses } from "./proto-uses.ts";
import { isPublished, unparsed } from "./scan.ts";

async function load(files: Files, paths: string[], where: string, problems: string[]): Promise<Declaration[]> {
  const found: Declaration[][] = [];
  for await (const [file, text] of texts(files, paths)) {
    try {
      found.push(declarationsOf(file, text));
    } catch (error) {
      problems.push(unparsed(file, where, error));
    }
  }
  return found.flat();
}

export async function compareProto({ before, after }: Provider, changed: string[]): Promise<Comparison> {
  const problems: string[] = [];
  const old = await load(before, changed, "before the change", problems);
  const known = problems.length;
  const now = await load(after, changed, "after the change", problems);
  const unreadable = problems.slice(known);
  // Unchanged files hold the services through which callers reach a changed message.
  const others = before.paths.filter((path) => path.endsWith(".proto") && isPublished(path) && !changed.includes(path));
  const unchanged = await load(before, others, "", []);
  const kept = new Map([...unchanged, ...now].map((declaration) => [declaration.fullName, declaration]));
  const offered = new Map([...unchanged, ...old].map((declaration) => [declaration.fullName, declaration]));
  const apiBreaks: DeclarationBreak[] = [];
  for (const declaration of old) {
    const { fullName, owner, symbol, place } = declaration;
    const { change, isUnsure, isWireCompatible: isUnjudged } = changeOf(declaration, offered, kept) ?? {};
    if (!change || unreadable.some((problem) => problem.startsWith(`${place.file} `))) continue;
    // What goes with its owner is no news, except an rpc: callers seldom name its service.
    if (owner && !kept.has(owner.fullName) && declaration.sort !== "rpc") continue;
    apiBreaks.push({
      declaration,
      now: kept.get(fullName),
      isUnsure,
      breach: { kind: "proto", symbol, change, origin: place, isUnjudged },
    });
  }
  return {
    breaches: apiBreaks.map(({ breach }) => breach),
    covered: changed,
    problems,
    usesIn: (consumer) => protoUses({ apiBreaks, all: [...old, ...unchanged], problems }, consumer),
  };
}
