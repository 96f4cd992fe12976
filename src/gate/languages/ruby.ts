import { join, posix } from "node:path";
import { z } from "zod";
import type { Files } from "../../platform/git/tree.ts";
import { quote } from "../../platform/shell/quote.ts";
import { parseJson } from "../../util/json.ts";
import { parseResultLines, readResultFiles, repositoryPath } from "../results/result-files.ts";
import { errorText, type TestResult } from "../results/test-result.ts";
import { folderOf, inFolder, pathArgument } from "./folders.ts";
import type { FinishedRun, Language, Suite, TestFramework, Toolchain } from "./language.ts";

const MINITEST_FILE = /^test\/(?:.*\/)?(?:test_(?!helper)[^/]*|[^/]*_test)\.rb$/;
const STARTS_MINITEST = /\b(?:rake|rails) test\b|\bruby .*-Itest\b/;
const REQUIRE_ALL = `-e 'ARGV.shift(ARGV.size).each { |file| require File.expand_path(file) }'`;

async function detect(files: Files): Promise<Toolchain | undefined> {
  const { paths } = files;
  const hasSpecs = paths.some((path) => /^spec\/.*_spec\.rb$/.test(path));
  const hasTests = paths.some((path) => MINITEST_FILE.test(path));
  if (!hasSpecs && !hasTests) return undefined;
  const gemfile = await files.read("Gemfile");
  const isBundled = /^\s*gem(?:spec)?\b/m.test(gemfile ?? "");
  const exec = isBundled ? "bundle exec " : "";
  const rakefile = (await files.read("Rakefile")) ?? "";
  let minitest = `${exec}ruby -Ilib -Itest -e 'Dir["test/**/{test_*,*_test}.rb"].sort.each { |file| require "./#{file}" }'`;
  if (/TestTask|task\W+test\b/.test(rakefile)) minitest = `${exec}rake test`;
  if (paths.includes("bin/rails")) minitest = "bin/rails test";
  return {
    // Gems that are not on the machine go into the worktree, since the sandbox lets nothing write to the system's.
    setup: isBundled
      ? "bundle install --local || (bundle config set --local path .bundle/gems && bundle install)"
      : undefined,
    commands: [...(hasSpecs ? [`${exec}rspec`] : []), ...(hasTests ? [minitest] : [])],
    isGuess: gemfile === undefined && !rakefile,
  };
}

function suiteOf({ command }: FinishedRun, tests: TestResult[], program: string): Suite {
  const folder = folderOf(command);
  const exec = command.includes("bundle exec") ? "bundle exec " : "";
  return {
    tests,
    folder,
    accepts: (path) => path.endsWith(".rb"),
    commandFor: ({ files }) =>
      inFolder(folder, [exec + program, ...files.map(({ path }) => pathArgument(path, folder))].join(" ")),
  };
}

const rspecReport = z.object({
  messages: z.array(z.string()).default([]),
  summary: z.object({ errors_outside_of_examples_count: z.number().default(0) }),
  examples: z.array(
    z.object({
      id: z.string(),
      full_description: z.string(),
      status: z.string(),
      exception: z.object({ class: z.string().nullish(), message: z.string() }).nullish(),
    }),
  ),
});

const rspec: TestFramework = {
  environment: ({ results }) => ({
    SPEC_OPTS: `--format progress --format json --out ${quote(join(results, "rspec.json"))}`,
  }),
  async read(run) {
    const [text = ""] = (await readResultFiles(run.results, "rspec.json")).values();
    const report = rspecReport.safeParse(parseJson(text)).data;
    if (!report) return run.timedOut && /\brspec\b/.test(run.command) ? [suiteOf(run, [], "rspec")] : [];
    const cwd = posix.join(run.root, folderOf(run.command));
    const tests = report.examples.map(
      ({ id, full_description, status, exception }): TestResult => ({
        file: repositoryPath(run.root, id.replace(/\[[\d:]+\]$/, ""), cwd),
        name: full_description,
        status: status === "passed" || status === "failed" ? status : "skipped",
        error: errorText(exception && `${exception.class}: ${exception.message}`),
      }),
    );
    if (report.summary.errors_outside_of_examples_count > 0)
      tests.push({ name: "rspec", status: "failed", isLoadFailure: true, error: errorText(...report.messages) });
    return [suiteOf(run, tests, "rspec")];
  },
};

const minitest: TestFramework = {
  environment: ({ reporters }, env) => ({
    RUBYLIB: [reporters, env.RUBYLIB].filter(Boolean).join(":"),
    RUBYOPT: `${env.RUBYOPT ?? ""} -rbugteam_minitest`,
  }),
  async read(run) {
    const [text] = (await readResultFiles(run.results, "minitest.jsonl")).values();
    const program = run.command.includes("bin/rails") ? "bin/rails test" : `ruby -Ilib -Itest ${REQUIRE_ALL}`;
    if (!text && !(run.timedOut && STARTS_MINITEST.test(run.command))) return [];
    const cwd = posix.join(run.root, folderOf(run.command));
    return [suiteOf(run, parseResultLines(text ?? "", run.root, cwd), program)];
  },
};

export const ruby: Language = {
  detect,
  manifests: /^(?:Gemfile|Rakefile|.+\.gemspec)$/,
  frameworks: [rspec, minitest],
  testFiles: [/_(?:test|spec)\.rb$|(?:^|\/)test[_-][^/]*\.rb$/],
  dependencyFiles: /(?:^|\/)(?:Gemfile(?:\.lock)?|[^/]+\.gemspec)$/,
  toolSettings: ["{.rspec,.rubocop*.yml}"],
  missingName: [
    /(?:undefined (?:local variable or )?method [`']|uninitialized constant (?:\w+::)*|cannot load such file -- (?:\S*\/)?|unknown keywords?: :)(\w+)/g,
  ],
  variables: "GEM_(?:HOME|PATH)|RBENV_(?:ROOT|VERSION)|BUNDLE_PATH",
  toolPaths: (home, env) => ({
    caches: [join(home, ".bundle/cache")],
    installs: [
      ...[".gem/ruby", ".local/share/gem/ruby", ".rbenv", ".rvm", ".rubies"].map((name) => join(home, name)),
      ...[env.GEM_HOME, env.RBENV_ROOT, ...(env.GEM_PATH?.split(":") ?? [])],
    ],
    logins: [join(home, ".bundle/config"), join(home, ".gemrc")],
  }),
  async workflowSteps({ calls, version }) {
    if (!["bundle", "rspec", "rake", "ruby", "rails"].some(calls)) return [];
    return [{ uses: "ruby/setup-ruby@v1", with: { "ruby-version": (await version(".ruby-version")) ?? "ruby" } }];
  },
};
