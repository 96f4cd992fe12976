import type { Environment } from "../util/environment.ts";

/** All that a command may know of the process it runs in. */
export interface Terminal {
  env: Environment;
  directory: string;
  /** Results, on standard output. */
  print(text: string): void;
  /** One line, on standard error. */
  progress(line: string): void;
  /** Set where progress goes to a terminal that can redraw. */
  live?(lines: readonly string[]): void;
  /** Set where results and progress go to one terminal, pipe or file. Prints a report there, leaving out what progress has said. */
  printAfterProgress?(text: string): void;
  /** Undefined where there is no terminal to ask in. */
  confirm(question: string): Promise<boolean | undefined>;
  /** Aborts when the user asks to stop. */
  stopSignal(onStop: () => void): AbortSignal;
  setStatus(status: number): void;
}
