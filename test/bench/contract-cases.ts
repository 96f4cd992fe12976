import { readFileSync } from "node:fs";
import { join } from "node:path";
import { bugteam } from "../support/process.ts";
import { type Files, Project, scratch, writeFiles } from "../support/project.ts";
import type { Figure } from "./figure.ts";

export interface Case {
  id: string;
  before: Files;
  after: Files;
  consumer: Files;
  expected: "breaking" | "safe";
  use: { file: string; line: number };
}

/** The built command's output for a provider's change and a consumer. */
export async function contractsOf({ before, after, consumer }: Pick<Case, "before" | "after" | "consumer">) {
  const gone = Object.fromEntries(Object.keys(before).map((path) => [path, null]));
  const [project, folder] = [Project.with(before, { ...gone, ...after }), scratch()];
  writeFiles(folder, consumer);
  const { stdout, stderr, status } = await bugteam(project, [
    "contracts",
    "--base",
    "main",
    "--consumer",
    folder,
    "--format",
    "json",
  ]);
  if (!stdout) throw new Error(stderr);
  return { status, ...JSON.parse(stdout) };
}

export async function contractCasesBench(data: string): Promise<Figure[]> {
  const cases: Case[] = JSON.parse(readFileSync(join(data, "contract-cases.json"), "utf8"));
  const wrong: Case[] = [];
  for (const one of cases) {
    const { status, breaks } = await contractsOf(one);
    const isCited = breaks.some(({ uses }) =>
      uses.some(({ file, line }) => file === one.use.file && line === one.use.line),
    );
    if (one.expected === "safe" ? status !== 0 : !isCited) wrong.push(one);
  }
  const alarms = wrong.filter(({ expected }) => expected === "safe").length;
  return [
    {
      name: "Contracts: small cases judged right",
      value: [
        `${cases.length - wrong.length} of ${cases.length}, ${alarms} false alarms`,
        ...wrong.map(({ id }) => id),
      ].join("; "),
      baseline: "none",
      target: "at least 90%, and no false alarm",
      met: wrong.length <= cases.length / 10 && alarms === 0,
    },
  ];
}
