function longestBacktickRun(text: string): number {
  return (text.match(/`+/g) ?? []).reduce((longest, run) => Math.max(longest, run.length), 0);
}

/** A code block that nothing inside can close. */
export function codeBlock(text: string, tag = ""): string {
  const fence = "`".repeat(Math.max(3, longestBacktickRun(text) + 1));
  return `${fence}${tag}\n${text}\n${fence}`;
}

export function inlineCode(text: string): string {
  const flat = text.replace(/[\r\n]+/g, " ");
  const fence = "`".repeat(longestBacktickRun(flat) + 1);
  const padding = fence.length > 1 ? " " : "";
  return `${fence}${padding}${flat}${padding}${fence}`;
}

/** Untrusted text as a prompt shows it. */
export function asData(text: string): string {
  return codeBlock(text, "data");
}
