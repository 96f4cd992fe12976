import type { WriteStream } from "node:tty";
import { printable } from "../util/printable.ts";

const UP_AND_ERASE = (rows: number): string => `\x1b[${rows}F\x1b[J`;
const NO_WRAP = (text: string): string => `\x1b[?7l${text}\x1b[?7h`;

/** Lines at the bottom of a terminal that are drawn again and again, below those that stay. */
export class Screen {
  private lines: readonly string[] = [];
  private drawn = 0;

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
    const rows = this.drawn;
    this.drawn = 0;
    return rows > 0 ? UP_AND_ERASE(rows) : "";
  }

  /** Nothing may wrap or scroll away, or it could not be erased. */
  private drawing(): string {
    const [width, room] = [(this.stream.columns || 80) - 1, Math.max(3, (this.stream.rows || 24) - 2)];
    const { lines } = this;
    const shown =
      lines.length > room
        ? [...lines.slice(0, room - 2), `  and ${lines.length - room + 1} more`, ...lines.slice(-1)]
        : lines;
    this.drawn = shown.length;
    return shown
      .map((line) => `${NO_WRAP(printable(line.length > width ? `${line.slice(0, width - 1)}…` : line))}\n`)
      .join("");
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
