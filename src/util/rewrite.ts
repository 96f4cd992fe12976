import { diffArrays } from "diff";
import { decodeText, encodeText, hasOldMacLineEnds } from "./decode.ts";

const withEnds = (text: string, isOldMac: boolean): string[] =>
  text.split(isOldMac ? /(?<=\r)/ : /(?<=\n)/).filter(Boolean);

/** A file's text with Unix line ends, which is how models write. */
export function withUnixEnds(text: string): string {
  return text.replaceAll(hasOldMacLineEnds(text) ? "\r" : "\r\n", "\n");
}

/**
 * The bytes of a text file once it says `text`. Lines that stay keep their bytes and their ends, and new ones take
 * the file's encoding and the ends of their neighbours.
 */
export async function rewrite(bytes: Buffer, text: string, path: string): Promise<Buffer> {
  const stored = decodeText(bytes, path);
  if (!stored) return Buffer.from(text);
  const codec = stored.encoding === "latin1" ? (await import("./legacy-text.ts")).codecFor(bytes) : undefined;
  const isOldMac = hasOldMacLineEnds(stored.text);
  const old = withEnds(stored.text, isOldMac);
  const said = withEnds(withUnixEnds(codec ? codec.decode(bytes) : stored.text), false);

  const lines: string[] = [];
  let at = 0;
  let removedFrom: number | undefined;
  for (const { added, removed, value } of diffArrays(said, withEnds(text.replaceAll("\r\n", "\n"), false))) {
    for (const [index, line] of value.entries()) {
      const neighbours = [
        removedFrom !== undefined && removedFrom + index < at && old[removedFrom + index],
        old[at - 1],
        old[0],
      ];
      const end = neighbours.map((one) => /\r\n$|[\r\n]$/.exec(one || "")?.[0]).find(Boolean) ?? "\n";
      if (added) lines.push((codec?.encode(line).toString("latin1") ?? line).replace(/\n$/, end));
      else if (!removed) lines.push(old[at + index] ?? "");
    }
    removedFrom = removed ? at : undefined;
    if (!added) at += value.length;
  }
  return encodeText({ text: lines.join(""), encoding: stored.encoding });
}
