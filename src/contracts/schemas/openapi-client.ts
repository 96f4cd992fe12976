import { append } from "../../util/collections.ts";
import type { OperationChange } from "./openapi-diff.ts";
import { fold } from "./scan.ts";

const READ =
  /\??\.([A-Za-z_]\w*)\b(?!\()|["']([\w-]+)["']|\{([\w\s,:]{1,300})\}\s*(?:=[^=]|\)\s*=>)|\.get([A-Z]\w*)\(/g;
const GIVEN_LITERAL =
  /([\w-]+)["']?\s*[:=]\s*(?:"([^"\n$]*)"|'([^'\n]*)'|(-?\d+(?:\.\d+)?)\b|(null|None|nil)\b)|[?&]([\w-]+)=([\w.-]+)/g;

type Literal = string | number | null;

/** What a file that calls an operation sends and reads, going by names and literals. */
export class ClientFile {
  private given: Set<string> | undefined;
  private reads: Map<string, number[]> | undefined;
  private literals: Map<string, Literal[]> | undefined;

  constructor(private readonly text: string) {}

  /** Where a change hits the call at `call`. */
  hitsOf(change: OperationChange, call: number): { at: number; isUnsure: boolean }[] {
    const name = change.trail.at(-1);
    const isUnsure = change.hits === "some";
    if (name === undefined) return [{ at: call, isUnsure }];
    if (change.direction === "response") {
      this.reads ??= namesRead(this.text);
      return (this.reads.get(fold(name)) ?? []).map((at) => ({ at, isUnsure }));
    }
    const verdict = this.isRefused(change, fold(name));
    return verdict === false ? [] : [{ at: call, isUnsure: verdict === undefined }];
  }

  /** Undefined if the text does not tell. */
  private isRefused({ trail, hits, values, refuses }: OperationChange, name: string): boolean | undefined {
    this.given ??= namesGiven(this.text);
    const parent = trail.at(-2);
    if (hits === "omitting") return !this.given.has(name) && (parent === undefined || this.given.has(fold(parent)));
    if (!this.given.has(name) || hits === "all") return this.given.has(name);
    this.literals ??= literalsGiven(this.text);
    const literals = this.literals.get(name) ?? [];
    if (literals.length === 0 || !(values || refuses)) return undefined;
    return literals.some((literal) => values?.includes(literal) || (literal !== null && refuses?.(literal)));
  }
}

function literalsGiven(text: string): Map<string, Literal[]> {
  const literals = new Map<string, Literal[]>();
  for (const [, name, double, single, number, , key, inUrl = ""] of text.matchAll(GIVEN_LITERAL)) {
    if (key) append(literals, fold(key), /^-?[\d.]+$/.test(inUrl) ? Number(inUrl) : inUrl);
    else append(literals, fold(name ?? ""), double ?? single ?? (number ? Number(number) : null));
  }
  return literals;
}

/** Every name that the file could be sending. Reading `response.status` sends no status. */
function namesGiven(text: string): Set<string> {
  const names = text.match(/(?<![\w./-])[\w-]+|(?<=\.)\w+(?=\s*=[^=]|\()/g) ?? [];
  return new Set(names.flatMap((name) => [fold(name), fold(name.replace(/^(set|with)/i, ""))]));
}

function namesRead(text: string): Map<string, number[]> {
  const reads = new Map<string, number[]>();
  for (const { 1: member, 2: key, 3: pattern, 4: getter, index } of text.matchAll(READ)) {
    for (const name of pattern?.matchAll(/(?<!:\s*)\b\w+/g) ?? []) append(reads, fold(name[0]), index + 1 + name.index);
    if (!pattern) append(reads, fold(member ?? key ?? getter ?? ""), index);
  }
  return reads;
}
