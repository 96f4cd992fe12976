import { isUtf8 } from "node:buffer";

/** `latin1` stands for any bytes that are not Unicode. See legacy-text.ts for what they really say. */
type Encoding = "utf8" | "utf8-bom" | "utf16le" | "utf16be" | "latin1";

export interface DecodedText {
  text: string;
  encoding: Encoding;
}

const BOM = "\uFEFF";
const BINARY_PROBE_BYTES = 8000;
const SOURCE_NAME = /\.(?:[cm]?[jt]sx?|py|go|rs|java|kt|rb|php|cs|[ch]|cc|[ch]pp|swift|(?:ba)?sh|sql|vue|html?)$/;

/** UTF-8 where valid. Otherwise Latin-1, which keeps every byte and so can be written back. */
export function decodeBytes(bytes: Buffer): string {
  return bytes.toString(isUtf8(bytes) ? "utf8" : "latin1");
}

/** The text of a file, or undefined for a binary one. */
export function decodeText(bytes: Buffer, path = ""): DecodedText | undefined {
  const wide = wideEncoding(bytes);
  if (wide) {
    const littleEndian = wide === "utf16le" ? bytes : Buffer.from(bytes).swap16();
    const text = littleEndian.toString("utf16le").replace(BOM, "");
    return text.includes("\0") ? undefined : { text, encoding: wide };
  }
  if (isBinary(bytes, path)) return undefined;
  if (!isUtf8(bytes)) return { text: bytes.toString("latin1"), encoding: "latin1" };
  const text = bytes.toString("utf8");
  return text.startsWith(BOM) ? { text: text.slice(1), encoding: "utf8-bom" } : { text, encoding: "utf8" };
}

/** As `decodeText`, and a file in an older encoding says what its author meant. */
export async function trueText(bytes: Buffer, path: string): Promise<string | undefined> {
  const decoded = decodeText(bytes, path);
  if (decoded?.encoding !== "latin1") return decoded?.text;
  return (await import("./legacy-text.ts")).codecFor(bytes).decode(bytes);
}

/** Git takes any NUL for a sign of a binary file, which would let one byte hide a source file from review. */
function isBinary(bytes: Buffer, path: string): boolean {
  const probe = bytes.subarray(0, BINARY_PROBE_BYTES);
  if (!probe.includes(0) || (SOURCE_NAME.test(path) && isUtf8(bytes))) return false;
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
  if (encoding === "latin1") return Buffer.from(text, "latin1");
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
