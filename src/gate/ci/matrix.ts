import { isDeepStrictEqual } from "node:util";
import { isRecord } from "../../util/json.ts";
import { resolveValue, type Scope } from "./expressions.ts";

export type MatrixRow = Record<string, unknown>;

/** GitHub's own limit. */
const MAX_ROWS = 256;
const VERSION = /^v?\d+(?:\.(?:\d+|x))*$/;

/** The rows of a matrix. Newer versions come first, because runners stop offering the old ones. */
export function matrixRows(written: unknown, scope: Scope): MatrixRow[] {
  const matrix = resolveValue(written, scope);
  if (!isRecord(matrix)) return [{}];
  const { include, exclude, ...axes } = matrix;
  const listed = (value: unknown): unknown[] => [resolveValue(value, scope)].flat();

  let rows: MatrixRow[] = Object.keys(axes).length > 0 ? [{}] : [];
  for (const [name, values] of Object.entries(axes)) {
    const ordered = newestFirst(listed(values).map((value) => resolveValue(value, scope)));
    rows = rows.flatMap((row) => ordered.map((value) => ({ ...row, [name]: value }))).slice(0, MAX_ROWS);
  }
  const excluded = listed(exclude).filter(isRecord);
  rows = rows.filter((row) => !excluded.some((other) => agree(row, other, Object.keys(other))));

  const added: MatrixRow[] = [];
  for (const extra of listed(include).filter(isRecord)) {
    const shared = Object.keys(extra).filter((name) => name in axes);
    const matching = rows.filter((row) => agree(row, extra, shared));
    for (const row of matching) Object.assign(row, extra);
    if (matching.length === 0) added.push(extra);
  }
  const all = [...rows, ...added];
  return all.length > 0 ? all : [{}];
}

function agree(row: MatrixRow, other: MatrixRow, names: string[]): boolean {
  return names.every((name) => isDeepStrictEqual(row[name], other[name]));
}

function newestFirst(values: unknown[]): unknown[] {
  const versions = values.filter((value) => VERSION.test(String(value)));
  const others = values.filter((value) => !versions.includes(value));
  return [...versions.sort((a, b) => String(b).localeCompare(String(a), "en", { numeric: true })), ...others];
}
