import { posix } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { Files } from "../../platform/git/tree.ts";
import { append } from "../../util/collections.ts";
import { escaped } from "../../util/regexp.ts";
import type { Breach, Use } from "../contract.ts";
import { texts } from "../files.ts";
import { type Declaration, declarationsOf, lastName, meanings } from "./proto-file.ts";
import { fold, isSource, lineFinder, unparsed, withoutComments, wordCount } from "./scan.ts";

export interface DeclarationBreak {
  declaration: Declaration;
  now: Declaration | undefined;
  breach: Breach;
  isUnsure?: boolean;
}

interface Context {
  apiBreaks: DeclarationBreak[];
  /** Everything declared before the change. */
  all: Declaration[];
  problems: string[];
}

const PROTOBUF = /proto(?!type|col)|grpc|pb2?\b|connectrpc/i;

export async function protoUses(context: Context, consumer: Files): Promise<Use[]> {
  const uses: Use[] = [];
  const byName = new Map(context.apiBreaks.map((apiBreak) => [apiBreak.declaration.fullName, apiBreak]));
  const adapted = new Set<DeclarationBreak>();
  for await (const [file, text] of texts(
    consumer,
    consumer.paths.filter((path) => path.endsWith(".proto")),
  )) {
    try {
      const declarations = declarationsOf(file, text);
      const own = new Set(declarations.map(({ fullName }) => fullName));
      for (const { sort, fullName, number, type, refers, traits, place } of declarations) {
        const copied = byName.get(fullName);
        const isAdapted =
          copied?.now &&
          isDeepStrictEqual([number, type, traits], [copied.now.number, copied.now.type, copied.now.traits]);
        if (copied && isAdapted && sort !== "message") adapted.add(copied);
        else if (copied) uses.push({ ...place, breach: copied.breach, isUnsure: copied.isUnsure });
        for (const name of refers) {
          const meant = meanings(name, fullName).find((candidate) => own.has(candidate) || byName.has(candidate));
          const imported = meant && !own.has(meant) && byName.get(meant);
          if (imported) uses.push({ ...place, breach: imported.breach, isUnsure: imported.isUnsure });
        }
      }
    } catch (error) {
      context.problems.push(unparsed(file, "in a consumer", error));
    }
  }
  const search = codeSearch(
    context.apiBreaks.filter((apiBreak) => !adapted.has(apiBreak)),
    context.all,
  );
  for await (const [file, text] of texts(consumer, consumer.paths.filter(isSource))) {
    for (const use of search(file, text)) uses.push(use);
    // Generators name their output after the file.
    for (const { declaration, breach } of context.apiBreaks.filter(({ declaration }) => declaration.sort === "file")) {
      const at = text.search(
        new RegExp(`\\b${escaped(posix.parse(declaration.name).name)}(?:[._]?(?:grpc|pb|proto\\b))`),
      );
      if (at >= 0) uses.push({ breach, file, line: lineFinder(text)(at), isUnsure: true });
    }
  }
  return uses;
}

/** The names that generators give to a declaration, folded. */
function spellings({ sort, name, owner }: Declaration): string[] {
  const base = fold(name);
  if (sort === "field")
    return [
      base,
      `get${base}list`,
      `set${base}list`,
      ...["get", "set", "has", "clear", "add"].map((verb) => verb + base),
    ];
  if (sort === "service") return [base, `${base}client`, `new${base}client`, `${base}stub`, `${base}grpc`];
  return sort === "value" ? [base, fold(`${owner?.name}${name}`), fold(`${owner?.symbol}${name}`)] : [base];
}

function codeSearch(apiBreaks: DeclarationBreak[], all: Declaration[]): (file: string, text: string) => Generator<Use> {
  const bySpelling = new Map<string, DeclarationBreak[]>();
  for (const apiBreak of apiBreaks)
    for (const word of new Set(spellings(apiBreak.declaration))) append(bySpelling, word, apiBreak);
  const namesakes = new Map<string, Declaration[]>();
  const carriers = new Map<string, string[]>();
  for (const declaration of all) {
    append(namesakes, declaration.name, declaration);
    for (const type of declaration.refers) append(carriers, lastName(type), fold(declaration.name));
  }
  /** Words that show a member's owner is at hand: its name, or an rpc or a field that carries it. */
  const signsOf = ({ owner }: Declaration): string[] =>
    owner ? [...spellings(owner), ...(carriers.get(owner.name) ?? [])] : [];

  return function* (file, source) {
    const text = withoutComments(source);
    const isProtobuf = PROTOBUF.test(file) || PROTOBUF.test(text);
    const lineAt = lineFinder(text);
    const words = Array.from(text.matchAll(/[A-Za-z_]\w*/g), ({ 0: word, index }) => ({
      word,
      folded: fold(word),
      index,
    }));
    let present: Set<string> | undefined;
    const lastSeen = new Map<string, number>();
    const recency = (member: Declaration): number =>
      Math.max(-1, ...signsOf(member).map((sign) => lastSeen.get(sign) ?? -1));
    for (const { word, folded, index } of words) {
      for (const { declaration, breach, isUnsure } of bySpelling.get(folded) ?? []) {
        const { sort, name, owner } = declaration;
        present ??= new Set(words.map((each) => each.folded));
        const rivals = (namesakes.get(name) ?? []).filter((other) => other.fullName !== declaration.fullName);
        const isMember = ["field", "oneof", "value", "rpc"].includes(sort);
        const signs = signsOf(declaration).filter((sign) => present?.has(sign));
        // Plain words such as User and email are everywhere: they count only in code that speaks Protocol Buffers.
        const isTelling = isProtobuf || (isMember && wordCount(name) + wordCount(owner?.name ?? "") > 3);
        const isUnique = rivals.length === 0 && wordCount(name) > (isProtobuf && sort === "rpc" ? 1 : 2);
        const isOwned = signs.length > 0 && rivals.every((rival) => recency(rival) <= recency(declaration));
        // A field may be spelled like a variable, or like the message that it holds.
        const isAmbiguous = word === folded || (word !== name && namesakes.has(word));
        const isUsed = isMember
          ? (isUnique || (isTelling && isOwned)) && (sort !== "field" || !isAmbiguous || isAccess(text, index, word))
          : (isUnique || isTelling) && /^[A-Z]/.test(word);
        if (isUsed) yield { breach, file, line: lineAt(index), isUnsure };
      }
      lastSeen.set(folded, index);
    }
  };
}

/** Whether a word is a member, a key or a keyword argument, as opposed to a variable or prose. */
function isAccess(text: string, index: number, word: string): boolean {
  const rest = text.slice(index + word.length, index + word.length + 4);
  return /[.>"']/.test(text.charAt(index - 1)) || /^(\??:|=[^=]|,|\s?\})/.test(rest) || /^(get|set|has)/.test(word);
}
