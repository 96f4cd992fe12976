import { posix } from "node:path";
import { prompt } from "../../util/assets.ts";
import { asData } from "../../util/fence.ts";
import { clip, oneLine } from "../../util/phrases.ts";
import type { PastDismissal } from "../intent.ts";

const SHOWN = 15;

const sharedDepth = (a: string[], b: string[]): number => {
  const differs = a.findIndex((part, index) => part !== b[index]);
  return differs === -1 ? a.length : differs;
};

/** The earlier dismissals that lie nearest to these files, for reviewers. `all` is newest first. */
export function dismissalsText(all: readonly PastDismissal[], paths: readonly string[]): string {
  const changed = paths.map((path) => ({
    path,
    folders: path.split("/").slice(0, -1),
    extension: posix.extname(path),
  }));
  const relevance = ({ file }: PastDismissal): number => {
    const [folders, extension] = [file.split("/").slice(0, -1), posix.extname(file)];
    const scores = changed.map((other) =>
      other.path === file ? 100 : 2 * sharedDepth(folders, other.folders) + Number(extension === other.extension),
    );
    return scores.reduce((best, score) => Math.max(best, score), 0);
  };
  const lines = all
    .map((dismissal) => ({ ...dismissal, score: relevance(dismissal) }))
    .filter(({ score }) => score > 0)
    .sort((a, b) => b.score - a.score)
    .slice(0, SHOWN)
    .map(({ file, title, reason }) => clip(oneLine(`${file}: ${title}. Reason: ${reason}`), 600));
  return lines.length > 0 ? prompt("context/dismissals", { list: asData(lines.join("\n")) }) : "";
}
