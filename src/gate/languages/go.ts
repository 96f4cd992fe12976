import { delimiter, join, posix } from "node:path";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { userCache } from "../../platform/shell/home.ts";
import { quote } from "../../platform/shell/quote.ts";
import { append } from "../../util/collections.ts";
import { parseJson } from "../../util/json.ts";
import { errorText, NESTING, type TestResult } from "../results/test-result.ts";
import { asFolder, folderAround, folderOf, foldersWith, inFolder } from "./folders.ts";
import type { Language, Member, Selection, TestFramework, Toolchain, Workspace } from "./language.ts";

const GO_TEST = /\bgo test\b/;
const EVERY_PACKAGE = /(?<=\bgo test\b.*\s)\.\/\.\.\.(?!\S)/;
const STATUSES = { pass: "passed", fail: "failed", skip: "skipped" } as const;

function moduleToolchain(folder: string, { paths }: Files): Toolchain {
  const downloads = paths.includes(`${folder}go.sum`) && !paths.includes(`${folder}vendor/modules.txt`);
  return {
    setup: downloads ? inFolder(folder, "go mod download") : undefined,
    commands: [inFolder(folder, "go test ./...")],
  };
}

async function detect(files: Files): Promise<Toolchain | undefined> {
  return files.paths.includes("go.mod") ? moduleToolchain("", files) : undefined;
}

/** `./...` stops at a nested module, so each module is a project. */
async function findWorkspace(files: Files): Promise<Workspace | undefined> {
  const work = (await files.read("go.work"))?.replace(/\/\/.*/g, "");
  const used = work
    ?.split(/[\s"()]+/)
    .filter(Boolean)
    .map(asFolder);
  const all = foldersWith("go.mod", files.paths);
  const folders = all.filter((folder) => used?.includes(folder) ?? all.includes("")).sort();
  if (!folders.some(Boolean)) return undefined;

  const tested = new Set(
    files.paths.filter((path) => path.endsWith("_test.go")).map((path) => folderAround(path, all)),
  );
  const modules = await Promise.all(
    folders.map(async (folder) => {
      const text = (await files.read(`${folder}go.mod`)) ?? "";
      return { folder, words: new Set(text.split(/[\s"]+/)), path: /^module\s+"?([^\s"]+)/m.exec(text)?.[1] ?? "" };
    }),
  );
  const members = modules.map(
    ({ folder, words, path }): Member => ({
      ...(!folder || tested.has(folder) ? moduleToolchain(folder, files) : { commands: [] }),
      name: folder.slice(0, -1),
      folder,
      packageName: path,
      needs: modules.filter((other) => other.path && words.has(other.path)).map((other) => other.folder),
    }),
  );
  return { members: folders.includes("") ? members : [{ name: "", folder: "", commands: [], needs: [] }, ...members] };
}

const event = z.object({
  Action: z.string(),
  Package: z.string().default(""),
  Test: z.string().optional(),
  Output: z.string().optional(),
});

function parseEvents(stdout: string, log: string): TestResult[] {
  const results: TestResult[] = [];
  const output = new Map<string, string[]>();
  const failedPackages = new Set<string>();
  for (const line of stdout.split("\n")) {
    // Before Go 1.24, a package that does not compile is reported outside the JSON.
    const [, unbuilt] = /^FAIL\s+(\S+) \[(?:build|setup) failed\]/.exec(line) ?? [];
    if (unbuilt) {
      const error = errorText(log.match(/^[^{\n]*\.go:\d+.*/gm)?.join("\n"), line);
      results.push({ name: unbuilt, status: "failed", isLoadFailure: true, error });
    }
    const { Action, Package = "", Test, Output } = event.safeParse(parseJson(line)).data ?? {};
    const name = [Package, Test].filter(Boolean).join(NESTING);
    if (Output && !/^\s*(?:=== |--- )/.test(Output)) append(output, name, Output);
    if (Action !== "pass" && Action !== "fail" && Action !== "skip") continue;
    const said = [...(Test ? [] : (output.get("") ?? [])), ...(output.get(name) ?? [])];
    // A test that fails only through its subtests says nothing itself, and the run's JSON is no explanation.
    const hasFailedSubtest =
      Action === "fail" && results.some((one) => one.status === "failed" && one.name.startsWith(`${name}/`));
    const error =
      Action === "fail" ? errorText(said.join("") || (hasFailedSubtest ? "A subtest failed." : "")) : undefined;
    if (Test) results.push({ name, status: STATUSES[Action], error, selector: Test.split("/")[0] });
    else if (Action === "fail" && !failedPackages.has(Package))
      results.push({ name, status: "failed", isLoadFailure: true, error });
    if (Action === "fail") failedPackages.add(Package);
  }
  return results;
}

/** A test file does not compile without the rest of its package, so tests are chosen by name. */
function narrowed(command: string, { files, tests }: Selection): string | undefined {
  const declared = files.flatMap(
    ({ text }) => text.match(/(?<=^func )(?!TestMain\()(?:Test|Example|Fuzz)\w*(?=\()/gm) ?? [],
  );
  const names = new Set(tests?.flatMap(({ selector }) => selector ?? []) ?? declared);
  if (names.size === 0 || !EVERY_PACKAGE.test(command)) return undefined;
  const from = `/${folderOf(command)}`;
  const packages = new Set(files.map(({ path }) => quote(`./${posix.relative(from, `/${posix.dirname(path)}`)}`)));
  const pattern = quote(`^(${[...names].join("|")})$`);
  return command.replace(EVERY_PACKAGE, () => `-run ${pattern} ${[...packages].join(" ")}`);
}

/** Each event of `go test -json` gives way to the text that it carries. */
function withoutEvents(output: string): string {
  return output.replace(/^\{"(?:Time|Action)":.*\n?/gm, (line) => {
    const { data } = event.safeParse(parseJson(line));
    return data ? (data.Output ?? "") : line;
  });
}

const goTest: TestFramework = {
  plain: withoutEvents,
  // Without -count, a second run would only repeat the first one's cached pass.
  instrument: (command) => command.replace(new RegExp(GO_TEST, "g"), "go test -json -count=1"),
  async read({ command, stdout, log }) {
    if (!GO_TEST.test(command)) return [];
    return [
      {
        tests: parseEvents(stdout, log),
        folder: folderOf(command),
        accepts: (path) => path.endsWith("_test.go"),
        commandFor: (selection) => narrowed(command, selection),
      },
    ];
  },
};

export const go: Language = {
  detect,
  findWorkspace,
  manifests: /^go\.(?:mod|work)$/,
  frameworks: [goTest],
  testFiles: [/_test\.go$/],
  dependencyFiles: /(?:^|\/)go\.(?:mod|sum)$/,
  toolSettings: [".golangci.*"],
  compileError: /\[(?:build|setup) failed\]/,
  variables: "GO(?:ROOT|PATH|CACHE|MODCACHE|TOOLCHAIN|PROXY|NOPROXY|PRIVATE|SUMDB|NOSUMDB)",
  toolPaths(home, env) {
    const path = env.GOPATH?.split(delimiter)[0] || join(home, "go");
    return {
      caches: [
        env.GOCACHE || join(userCache(home, env), "go-build"),
        env.GOMODCACHE || join(path, "pkg/mod"),
        join(path, "pkg/sumdb"),
      ],
      installs: [env.GOROOT, join(home, "sdk"), join(env.XDG_CONFIG_HOME || join(home, ".config"), "go/env")],
    };
  },
  async workflowSteps({ has, version }) {
    if (!has("go.mod")) return [];
    const wanted = (await version("go.mod", "^toolchain go")) ?? (await version("go.mod", "^go ")) ?? "stable";
    return [{ uses: "actions/setup-go@v6", with: { "go-version": wanted, cache: false } }];
  },
};
