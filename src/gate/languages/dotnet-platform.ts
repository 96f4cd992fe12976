import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { parseCommentedJson } from "./commented-json.ts";
import { folderOf } from "./folders.ts";

const selection = z.object({ test: z.object({ runner: z.string().regex(/^Microsoft\.Testing\.Platform$/i) }) });
const PLATFORM_OPTION = /\s--(?:solution|project|test-modules|report-(?:xunit-)?trx)\b/;
const TEST_PROJECT = /(?:Include|Sdk)="(?:xunit|MSTest|NUnit|TUnit|Expecto)\b|<IsTestProject>true/i;
/** Each option that asks for TRX, and the packages that bring it. */
const REPORT_OPTIONS = [
  { option: "--report-trx", brings: /(?:Include|Sdk)="(?:MSTest(?:\.Sdk)?|TUnit|[\w.]+\.Extensions\.TrxReport)["/]/i },
  { option: "--report-xunit-trx", brings: /Include="xunit\.v3(?:\.core)?(?:\.mtp-v\d)?"/i },
];

/** Whether a global.json makes `dotnet test` use Microsoft.Testing.Platform, whose options differ from VSTest's. */
export function selectsPlatform(globalJson: string | undefined): boolean {
  return selection.safeParse(parseCommentedJson(globalJson)).success;
}

/** As for dotnet itself, the nearest global.json at or above the command's folder decides. */
export function runsOnPlatform(command: string, root: string): boolean {
  if (PLATFORM_OPTION.test(command)) return true;
  const names = folderOf(command).split("/");
  const nearest = names
    .map((_, depth) => join(root, ...names.slice(0, depth), "global.json"))
    .findLast((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
  return nearest !== undefined && selectsPlatform(readFileSync(nearest, "utf8"));
}

/** The option that every test project knows. A project that is given an unknown option runs no test. */
export async function findReportOption(files: Files): Promise<string | undefined> {
  const read = async (path: string): Promise<string> =>
    ((await files.read(path)) ?? "").replace(/<!--[\s\S]*?-->/g, "");
  const paths = files.paths.filter((path) => /\.[cf]sproj$/.test(path));
  const projects = (await Promise.all(paths.map(read))).filter((text) => TEST_PROJECT.test(text));
  if (projects.length === 0) return undefined;
  return REPORT_OPTIONS.find(({ brings }) => projects.every((text) => brings.test(text)))?.option;
}
