import { join } from "node:path";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { readResultFiles } from "../results/result-files.ts";
import { errorText, type TestResult } from "../results/test-result.ts";
import { descendants, findElements } from "../results/xml.ts";
import { findReportOption, runsOnPlatform, selectsPlatform } from "./dotnet-platform.ts";
import { folderOf, isSimple, pathArgument } from "./folders.ts";
import type { Language, TestFramework, Toolchain } from "./language.ts";

const DOTNET_TEST = /\bdotnet test\b/;
const FAILED = ["Failed", "Error", "Timeout", "Aborted"];

async function detect(files: Files): Promise<Toolchain | undefined> {
  const solution = [/^[^/]+\.slnx?$/, /^src\/[^/]+\.slnx?$/, /^[^/]+\.[cf]sproj$/]
    .map((pattern) => files.paths.find((path) => pattern.test(path)))
    .find(Boolean);
  if (!solution) return undefined;
  const named = pathArgument(solution);
  const isPlatform = selectsPlatform(await files.read("global.json"));
  const command = isPlatform ? await platformCommand(solution, files) : `dotnet test ${named} --no-restore`;
  return { manifest: solution, setup: `dotnet restore ${named}`, commands: [command] };
}

async function platformCommand(manifest: string, files: Files): Promise<string> {
  const kind = manifest.endsWith("proj") ? "--project" : "--solution";
  const command = `dotnet test ${kind} ${pathArgument(manifest)} --no-restore`;
  const report = await findReportOption(files);
  return report ? `${command} ${report}` : command;
}

/** TRX is the one structured format that `dotnet test` writes without a further package. */
async function parseTrx(xml: string): Promise<TestResult[]> {
  return (await findElements(xml, "UnitTestResult")).map(
    ({ attributes: { testName = "", outcome = "" }, children }) => ({
      name: testName,
      status: outcome === "Passed" ? "passed" : FAILED.includes(outcome) ? "failed" : "skipped",
      error: errorText(...["Message", "StackTrace"].map((tag) => descendants(children, tag)[0]?.text)),
    }),
  );
}

const dotnetTest: TestFramework = {
  instrument(command, { root, results }) {
    if (!DOTNET_TEST.test(command) || command.includes("--results-directory")) return command;
    // Microsoft.Testing.Platform runs no test if it is given a logger.
    const logger = runsOnPlatform(command, root) ? "" : " --logger trx";
    return command.replace(DOTNET_TEST, (program) => `${program}${logger} --results-directory ${quote(results)}`);
  },
  async read({ command, root, results, timedOut }) {
    const documents = [...(await readResultFiles(results, "*.trx")).values()];
    if (documents.length === 0 && !(timedOut && DOTNET_TEST.test(command))) return [];
    return [
      {
        tests: (await Promise.all(documents.map(parseTrx))).flat(),
        folder: folderOf(command),
        accepts: (path) => path.endsWith(".cs"),
        commandFor({ files }) {
          // On the platform each framework has its own filter, and a project that the filter leaves empty fails.
          if (runsOnPlatform(command, root)) return undefined;
          const classes = files.flatMap(({ text }) => text.match(/(?<=\bclass )\w+/g) ?? []);
          if (classes.length === 0 || !isSimple(command) || / --(?: |filter)/.test(command)) return undefined;
          return `${command} --filter ${quote(classes.map((name) => `FullyQualifiedName~${name}`).join("|"))}`;
        },
      },
    ];
  },
};

export const dotnet: Language = {
  detect,
  manifests: /\.(?:slnx?|[cf]sproj)$/,
  frameworks: [dotnetTest],
  testFiles: [/\.\w{0,20}Tests?\//, /(?:Tests?|TestCase)\.cs$/],
  dependencyFiles: /\.[cf]sproj$|(?:^|\/)(?:Directory\.(?:Build|Packages)\.props|packages\.lock\.json)$/,
  toolSettings: ["{xunit.runner.json,*.runsettings}"],
  compileError: /: error [CF]S\d{4}:/,
  variables: "DOTNET_(?:ROOT|NOLOGO|CLI_TELEMETRY_OPTOUT|ROLL_FORWARD)|NUGET_PACKAGES",
  toolPaths: (home, env) => ({
    caches: [env.NUGET_PACKAGES || join(home, ".nuget/packages")],
    installs: [
      ...["dotnet", "host", "sdk", "shared", "packs", "tools"].map((name) => join(home, ".dotnet", name)),
      env.DOTNET_ROOT,
    ],
    logins: [join(home, ".nuget/NuGet/NuGet.Config")],
  }),
  async workflowSteps({ calls, version }) {
    if (!calls("dotnet")) return [];
    const wanted = (await version("global.json", String.raw`"version"\s*:\s*"`)) ?? "10.x";
    return [{ uses: "actions/setup-dotnet@v5", with: { "dotnet-version": wanted } }];
  },
};
