const STRING = /"(?:\\.|[^"\\\n])*"|'(?:\\.|[^'\\\n])*'|`(?:\\.|[^`\\\n])*`/;
const SLASHES = /\/\/.*|\/\*[\s\S]*?\*\//;
const STYLES: [files: RegExp, comment: RegExp][] = [
  [/\.([cm]?[jt]sx?|go|rs|java|kts?|scala|swift|dart|cs|[ch](pp|xx)?|cc|php|s?css|proto|vue|svelte)$/, SLASHES],
  [/\.(pyi?|rb|rake|(ba|z)?sh|ya?ml|toml|exs?|pl|r|tf)$|(^|\/)(Dockerfile|Makefile)$/, /(?<=^|\s)#.*/],
  [/\.(sql|lua|hs)$/, /--.*/],
];

/** The text with its comments cut out and its lines in place. It works on fragments, which no parser would take. */
export function withoutComments(path: string, text: string): string {
  const comment = STYLES.find(([files]) => files.test(path))?.[1];
  if (!comment) return text;
  const pattern = new RegExp(`(${STRING.source})|${comment.source}`, "gm");
  return text.replace(pattern, (found, literal: string | undefined) => literal ?? found.replace(/[^\n]/g, ""));
}
