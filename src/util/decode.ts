import { isUtf8 } from "node:buffer";

type Encoding = "utf8" | "utf8-bom" | "utf16le" | "utf16be" | "latin1";

export interface DecodedText {
  text: string;
  encoding: Encoding;
}

const BOM = "\uFEFF";
const BINARY_PROBE_BYTES = 8000;

/** UTF-8 where valid. Otherwise Latin-1, which keeps every byte and so can be written back. */
export function decodeBytes(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}

/** The text of a file, or undefined for a binary one. */
export function decodeText(bytes: Buffer): DecodedText | undefined {
  const wide = wideEncoding(bytes);
  if (wide) {
    const littleEndian = wide === "utf16le" ? bytes : Buffer.from(bytes).swap16();
    const text = littleEndian.toString("utf16le").replace(BOM, "");
    return text.includes("\0") ? undefined : { text, encoding: wide };
  }
  if (isBinary(bytes)) return undefined;
  if (!isUtf8(bytes)) return { text: bytes.toString("latin1"), encoding: "latin1" };
  const text = bytes.toString("utf8");
  return text.startsWith(BOM) ? { text: text.slice(1), encoding: "utf8-bom" } : { text, encoding: "utf8" };
}

/** Git takes any NUL for a sign of a binary file, which would let one byte hide a source file from review. */
function isBinary(bytes: Buffer): boolean {
  const probe = bytes.subarray(0, BINARY_PROBE_BYTES);
  if (!probe.includes(0)) return false;
  const controls = probe.filter((byte) => byte < 9 || (byte > 13 && byte < 27)).length;
  return controls > probe.length * (isUtf8(bytes) ? 0.1 : 0.01);
}

function wideEncoding(bytes: Buffer): "utf16le" | "utf16be" | undefined {
  if (bytes.length < 2 || bytes.length % 2 === 1) return undefined;
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return "utf16le";
  return bytes[0] === 0xfe && bytes[1] === 0xff ? "utf16be" : undefined;
}

export function encodeText({ text, encoding }: DecodedText): Buffer {
  if (encoding === "utf8") return Buffer.from(text);
  if (encoding === "utf8-bom") return Buffer.from(BOM + text);
  if (encoding === "latin1") {
    const bytes = Buffer.from(text, "latin1");
    if (bytes.toString("latin1") !== text) throw new Error("This file is not Unicode; write ASCII text only.");
    return bytes;
  }
  const bytes = Buffer.from(BOM + text, "utf16le");
  return encoding === "utf16le" ? bytes : bytes.swap16();
}

/** Whether lines end in a carriage return alone. Git takes such a file for one line. */
export function hasOldMacLineEnds(text: string): boolean {
  return !text.includes("\n") && /\r./.test(text);
}

/** Lines as git counts them, unless it sees only one, without their line ends. */
export function splitLines(text: string): string[] {
  const lines = text.split(hasOldMacLineEnds(text) ? "\r" : /\r?\n/);
  if (lines.at(-1) === "") lines.pop();
  return lines;
}
