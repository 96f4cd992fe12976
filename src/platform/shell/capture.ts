import { stripVTControlCharacters } from "node:util";

const HEAD_CHARS = 16_000;
const TAIL_CHARS = 48_000;

/** Whether a transcript's text lacks its middle. */
export function hasGap(text: string): boolean {
  return /\n\[… \d+ characters left out …\]\n/.test(text);
}

/** The start and the end of a text of any length. The end gets more room, since runners sum up there. */
export class Transcript {
  private head = "";
  private tail = "";
  private length = 0;

  add(text: string): void {
    const room = HEAD_CHARS - this.head.length;
    this.head += text.slice(0, room);
    this.tail = (this.tail + text.slice(room)).slice(-TAIL_CHARS);
    this.length += text.length;
  }

  get text(): string {
    const omitted = this.length - this.head.length - this.tail.length;
    const gap = omitted > 0 ? `\n[… ${omitted} characters left out …]\n` : "";
    return stripVTControlCharacters(this.head + gap + this.tail).replaceAll("\u001b", "");
  }
}

/** The first bytes of a stream, unchanged, for callers that parse them. */
export class Prefix {
  truncated = false;
  private readonly chunks: Buffer[] = [];

  constructor(private room: number) {}

  add(chunk: Buffer): void {
    if (chunk.length > this.room) this.truncated = true;
    if (this.room <= 0) return;
    this.chunks.push(chunk.subarray(0, this.room));
    this.room = Math.max(0, this.room - chunk.length);
  }

  get text(): string {
    return Buffer.concat(this.chunks).toString();
  }
}
