import { execFileSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, relative } from "node:path";
import picomatch from "picomatch";
import { z } from "zod";
import { bugteam } from "../support/process.ts";
import { Project, scratch } from "../support/project.ts";
import { type Figure, timed } from "./figure.ts";

const place = z.object({ file: z.string(), line: z.number() });
const label = place.extend({ symbol: z.string(), optional: z.boolean().optional() });
const pairSchema = z.object({
  id: z.string(),
  kind: z.string(),
  expected: z.enum(["breaking", "safe"]),
  provider: z.string(),
  from: z.string(),
  to: z.string(),
  consumer: z.string(),
  providerFiles: z.object({ from: z.array(z.string()), to: z.array(z.string()) }),
  consumerScope: z.array(z.string()),
  expectedBrokenUses: z.array(label),
  mustNotFlag: z.array(label).default([]),
  providerRemoved: z.array(z.string()).default([]),
});
const outputSchema = z.object({ breaks: z.array(z.object({ symbol: z.string(), uses: z.array(place) })) });
type Pair = z.infer<typeof pairSchema>;
type Label = z.infer<typeof label>;

const CACHE = join(tmpdir(), "bugteam-contract-pairs");

export function unpack(spec: string, into: string, only: string[] = []): void {
  const tarball = join(CACHE, `${spec.replace(/^@/, "").replace(/[/@]/g, "-")}.tgz`);
  mkdirSync(CACHE, { recursive: true });
  if (!existsSync(tarball)) execFileSync("npm", ["pack", "--ignore-scripts", "--silent", spec], { cwd: CACHE });
  const listing = () => execFileSync("tar", ["tzf", tarball], { encoding: "utf8", maxBuffer: 1 << 26 }).split("\n");
  const isWanted = picomatch(only.map((glob) => `*/${glob}`));
  const members = only.length > 0 ? listing().filter((path) => path && isWanted(path)) : [];
  execFileSync("tar", ["xzf", tarball, "--strip-components=1", "-C", into, ...members]);
}

/** Code is compared as the whole package. A schema is the labelled files, since a package may hold several. */
function providerOf(pair: Pair): Project {
  const project = Project.with({});
  for (const side of ["from", "to"] as const) {
    for (const name of readdirSync(project.dir))
      if (name !== ".git") rmSync(join(project.dir, name), { recursive: true });
    const isSchema = ["openapi", "graphql", "proto"].includes(pair.kind);
    unpack(`${pair.provider}@${pair[side]}`, project.dir, isSchema ? pair.providerFiles[side] : []);
    project.git("add", "--all", "--force");
    project.commit({}, side);
  }
  return project;
}

function filesInScope(pair: Pair, directory: string): string[] {
  const ignore = pair.consumerScope.filter((glob) => glob.startsWith("!")).map((glob) => glob.slice(1));
  const isInScope = picomatch(
    pair.consumerScope.filter((glob) => !glob.startsWith("!")),
    { ignore },
  );
  return readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => relative(directory, join(entry.parentPath, entry.name)))
    .filter((path) => isInScope(path));
}

/** The baseline is handed the broken symbols, and searches for their last part as plain text. */
function searchText(pair: Pair, directory: string, files: string[]): Label[] {
  const symbols = new Set([
    ...pair.providerRemoved,
    ...[...pair.expectedBrokenUses, ...pair.mustNotFlag].map(({ symbol }) => symbol),
  ]);
  return files.flatMap((file) =>
    readFileSync(join(directory, file), "utf8")
      .split("\n")
      .flatMap((text, index) =>
        [...symbols]
          .filter((symbol) => text.includes(symbol.replace(/.*\./, "")))
          .map((symbol) => ({ symbol, file, line: index + 1 })),
      ),
  );
}

function score(pair: Pair, flagged: Label[]) {
  const sameLine = (a: Label, b: Label): boolean => a.file === b.file && a.line === b.line;
  const wanted = pair.expectedBrokenUses.filter(({ optional }) => !optional);
  const unlabelled = flagged.filter((use) => !pair.expectedBrokenUses.some((one) => sameLine(one, use)));
  return {
    wanted: wanted.length,
    found: wanted.filter((one) => flagged.some((use) => sameLine(one, use) && use.symbol === one.symbol)).length,
    wrong:
      pair.expected === "safe"
        ? flagged.length
        : pair.mustNotFlag.filter((one) => flagged.some((use) => sameLine(one, use))).length,
    unlabelled: new Set(unlabelled.map(({ file, line }) => `${file}:${line}`)).size,
  };
}
type Score = ReturnType<typeof score>;

export async function contractPairsBench(dataDirectory: string): Promise<Figure[]> {
  const data = JSON.parse(readFileSync(join(dataDirectory, "contract-pairs.json"), "utf8"));
  const figures: Figure[] = [];
  const scores: { ours: Score; plain: Score }[] = [];
  for (const pair of z.object({ pairs: z.array(pairSchema) }).parse(data).pairs) {
    const [project, consumer] = [providerOf(pair), scratch()];
    unpack(pair.consumer, consumer);
    const args = [
      "contracts",
      "--base",
      "HEAD~1",
      "--consumer",
      consumer,
      "--package",
      pair.provider,
      "--format",
      "json",
    ];
    const { seconds, result } = await timed(() => bugteam(project, args));
    if (!result.stdout) throw new Error(`${pair.id}: ${result.stderr}`);
    const files = filesInScope(pair, consumer);
    const flagged = outputSchema
      .parse(JSON.parse(result.stdout))
      .breaks.flatMap(({ symbol, uses }) =>
        uses.filter(({ file }) => files.includes(file)).map((use) => ({ ...use, symbol })),
      );
    const [ours, plain] = [score(pair, flagged), score(pair, searchText(pair, consumer, files))];
    const describe = ({ found, wanted, wrong, unlabelled }: Score) =>
      `${found} of ${wanted} found, ${wrong} wrong, ${unlabelled} other lines`;
    scores.push({ ours, plain });
    figures.push({
      name: `Contracts: ${pair.id}`,
      value: `${describe(ours)}, ${seconds.toFixed(1)} s`,
      baseline: `text search: ${describe(plain)}`,
      target: "0 wrong",
      met: ours.wrong === 0 && result.status !== 2,
    });
  }
  const total = (who: "ours" | "plain", what: keyof Score) => scores.reduce((sum, each) => sum + each[who][what], 0);
  const wanted = total("ours", "wanted");
  return [
    ...figures,
    {
      name: "Contracts: expected uses found",
      value: `${total("ours", "found")} of ${wanted}`,
      baseline: `text search: ${total("plain", "found")} of ${wanted}`,
      target: "at least 90%",
      met: total("ours", "found") >= 0.9 * wanted,
    },
  ];
}
