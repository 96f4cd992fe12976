import { isAscii, isUtf8 } from "node:buffer";
import chardet from "chardet";
import iconv from "iconv-lite";

/** How one file's text and bytes turn into each other. Line ends are the same in both. */
export interface Codec {
  decode(bytes: Buffer): string;
  /** Throws for text that the encoding cannot hold. */
  encode(text: string): Buffer;
}

/** The detector goes by statistics, and guesses wildly at a few accented letters. */
const LEAST_CONFIDENCE = 20;
const MULTI_BYTE = /^(?:Shift_JIS|EUC-JP|EUC-KR|GB18030|Big5)$/;
const OTHER_ALPHABET = /^(?:windows-125[1356]|KOI8-R|ISO-8859-[5-8])$/;

const linesOf = (bytes: Buffer): Buffer[] =>
  bytes
    .toString("latin1")
    .split(/(?<=\n)/)
    .map((line) => Buffer.from(line, "latin1"));

const survives = (bytes: Buffer, name: string): boolean => iconv.encode(iconv.decode(bytes, name), name).equals(bytes);

/** For a file that is not Unicode. Only an encoding that gives every byte back is believed. */
export function codecFor(bytes: Buffer): Codec {
  const lines = linesOf(bytes).filter((line) => !isAscii(line));
  const foreign = lines.filter((line) => !isUtf8(line));
  // A UTF-8 file into which somebody pasted a line from elsewhere.
  const isMixed = foreign.length * 2 <= lines.length;
  const name = encodingOf(Buffer.concat(isMixed ? foreign : lines));
  const decodeLine = (line: Buffer): string => (isMixed && isUtf8(line) ? line.toString() : iconv.decode(line, name));
  return {
    decode: (some) => linesOf(some).map(decodeLine).join(""),
    encode(text) {
      const encoded = isMixed ? Buffer.from(text) : iconv.encode(text, name);
      if (decodeLine(encoded) === text) return encoded;
      throw new Error(`This file is in ${name}, which cannot hold all of that text. Use escapes or ASCII.`);
    },
  };
}

function encodingOf(sample: Buffer): string {
  const western = survives(sample, "windows-1252") ? "windows-1252" : "latin1";
  // Western text has its accents one or two at a time, and other scripts have whole words of such bytes.
  const words = sample.toString("latin1").match(/(?:[\x80-\xff][@-~]?){4,}/g) ?? [];
  if (words.length === 0) return western;
  // Repeated, since the detector trusts no short sample.
  const guesses = chardet.analyse(
    Buffer.from(`${words.join(" ")} `.repeat(Math.ceil(600 / words.join().length)), "latin1"),
  );
  const best = guesses.find(
    ({ name, confidence }) =>
      confidence >= LEAST_CONFIDENCE && (MULTI_BYTE.test(name) || OTHER_ALPHABET.test(name)) && survives(sample, name),
  );
  return best?.name ?? western;
}
