import type { WriteStream } from "node:tty";
import { printable } from "../util/printable.ts";

const ERASE_DOWN = "\r\x1b[J";
const UP = (rows: number): string => (rows > 0 ? `\x1b[${rows}F` : "\r");
const NO_WRAP = (text: string): string => `\x1b[?7l${text}\x1b[?7h`;

/**
 * Lines at the bottom of a terminal that are drawn again and again, below those that stay. The cursor waits at their
 * start, since their height is unknown once a terminal has been made narrower.
 */
export class Screen {
  private lines: readonly string[] = [];
  private isDrawn = false;

  constructor(private readonly stream: WriteStream) {}

  readonly live = (lines: readonly string[]): void => {
    this.lines = lines;
    this.stream.write(this.erased() + this.drawing());
  };

  /** `write` puts lasting text on the same terminal. */
  above(write: () => void): void {
    this.stream.write(this.erased());
    write();
    this.stream.write(this.drawing());
  }

  private erased(): string {
    const { isDrawn } = this;
    this.isDrawn = false;
    return isDrawn ? ERASE_DOWN : "";
  }

  /** Nothing may wrap or scroll away, or it could not be erased. */
  private drawing(): string {
    const [width, room] = [(this.stream.columns || 80) - 1, Math.max(1, (this.stream.rows || 24) - 2)];
    const { lines } = this;
    if (lines.length === 0) return "";
    const shown =
      lines.length > room && room > 2
        ? [...lines.slice(0, room - 2), `  and ${lines.length - room + 1} more`, ...lines.slice(-1)]
        : lines.slice(0, room);
    this.isDrawn = true;
    const fitted = shown.map((line) => printable(line.length > width ? `${line.slice(0, width - 1)}…` : line));
    return NO_WRAP(fitted.join("\n")) + UP(shown.length - 1);
  }
}

/** Breaks long lines between words, keeping their indentation. Quoted code is left as it is. */
export function wrapped(text: string, width: number): string {
  const wrap = (line: string): string => {
    if (line.length <= width || /^\s*[|>] /.test(line)) return line;
    const indent = /^ */.exec(line)?.[0] || "   ";
    const at = line.lastIndexOf(" ", width);
    const cut = at > indent.length ? at : line.indexOf(" ", width);
    return cut > 0 ? `${line.slice(0, cut)}\n${wrap(indent + line.slice(cut + 1))}` : line;
  };
  return text.split("\n").map(wrap).join("\n");
}
