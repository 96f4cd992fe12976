import { resolve } from "node:path";
import { type Analysis, analyseContracts, type Break, type Consumer, unknownFiles } from "../contracts/analyse.ts";
import { folderFiles, providerOf } from "../contracts/files.ts";
import { findBase } from "../platform/git/base.ts";
import { Repository } from "../platform/git/repository.ts";
import { workingTree } from "../platform/git/write-tree.ts";
import { renderJson } from "../util/json.ts";
import { count } from "../util/phrases.ts";
import { printable } from "../util/printable.ts";
import type { Terminal } from "./terminal.ts";

export interface ContractsFlags {
  base?: string;
  consumer: string[];
  package?: string;
  format: "text" | "json";
}

export async function contracts(terminal: Terminal, flags: ContractsFlags): Promise<void> {
  const repository = await Repository.open(terminal.directory, terminal.env);
  const consumers: Consumer[] = [];
  for (const name of new Set(flags.consumer)) {
    consumers.push({ name, files: await folderFiles(resolve(terminal.directory, name)) });
  }
  const { mergeBase, notes } = await findBase(repository, await repository.head(), flags.base);
  for (const note of notes) terminal.progress(note);
  const provider = await providerOf(repository, mergeBase, await workingTree(repository), flags.package);
  const analysis = await analyseContracts(provider, async () => consumers);
  terminal.print(flags.format === "json" ? renderJson({ schemaVersion: 1, ...analysis }) : describe(analysis));
  // A break that is certain outranks what could not be compared.
  if (analysis.breaks.some(({ uses }) => uses.length > 0)) terminal.setStatus(1);
  else if (analysis.problems.length > 0) terminal.setStatus(2);
}

function describe(analysis: Analysis): string {
  const { breaks, unchecked, problems } = analysis;
  const used = breaks.filter(({ uses }) => uses.length > 0).length;
  const places = ({ uses }: Break): string[] =>
    uses.map(({ consumer, file, line }) => `  ${consumer.replace(/\/$/, "")}/${file}:${line}`);
  const caveats = [
    unchecked.length > 0 && `; ${unchecked.length} unchecked`,
    problems.length > 0 && "; the comparison is incomplete",
  ];
  const lines = [
    ...breaks.flatMap((found) => [
      `${found.symbol} (${found.kind}): ${found.change}${found.uses.length > 0 ? "" : "; no use found"}`,
      ...places(found),
    ]),
    ...unchecked.flatMap((found) => [`Unchecked: ${found.symbol} (${found.kind}): ${found.change}`, ...places(found)]),
    ...unknownFiles(analysis).map((path) => `Check by hand: ${path} looks like a contract, and changed.`),
    ...problems.map((problem) => `Not compared: ${problem}`),
    `${count(breaks.length, "break")} found, ${used} in use${caveats.filter(Boolean).join("")}.`,
  ];
  return `${lines.map(printable).join("\n")}\n`;
}
