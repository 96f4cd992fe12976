/** As 12,345. The first use of Intl takes over 10 ms. */
export function grouped(amount: number): string {
  return Number.isInteger(amount) ? String(amount).replace(/\B(?=(\d{3})+$)/g, ",") : amount.toLocaleString("en-US");
}

export function count(amount: number, noun: string, plural = `${noun}s`): string {
  return `${grouped(amount)} ${amount === 1 ? noun : plural}`;
}

export function shortSha(sha: string): string {
  return sha.slice(0, 7);
}

export function oneLine(text: string): string {
  return text.replace(/\s+/g, " ").trim();
}

export function clip(text: string, length: number): string {
  return text.length <= length ? text : `${text.slice(0, length - 1).replace(/[\uD800-\uDBFF]$/, "")}…`;
}

/** The end of a command's output, where the cause of a failure usually stands. */
export function tail(text: string, length: number): string {
  const trimmed = text.trim();
  return trimmed.length <= length ? trimmed : `…${trimmed.slice(1 - length)}`;
}

/** Orders by code unit, so that results do not depend on the machine's locale. */
export function compareText(a: string, b: string): number {
  return a < b ? -1 : Number(a > b);
}
