import { join } from "node:path";
import { quote } from "../../platform/shell/quote.ts";
import { errorText, NESTING, type TestResult } from "../results/test-result.ts";
import { cargoSetup, findCargoWorkspace } from "./cargo-workspace.ts";
import { folderOf, isSimple } from "./folders.ts";
import type { Language, Selection, TestFramework } from "./language.ts";
import { sectionLines } from "./manifest-sections.ts";

const CARGO_TEST = /\bcargo(?: \+\S+)? test\b/;
const STATUSES = new Map<string, TestResult["status"]>([
  ["ok", "passed"],
  ["FAILED", "failed"],
  ["ignored", "skipped"],
]);

/** libtest's JSON needs a nightly compiler. Its line for each test is the stable form. */
function parseLibtest(log: string): TestResult[] {
  return log.split(/^(?= *(?:Running|Doc-tests) )/m).flatMap((section) => {
    const [, binary, crate] = /^ *(?:Running .*?([\w-]+)-[\da-f]{16}|Doc-tests (\S+))/.exec(section) ?? [];
    return [...section.matchAll(/^test (.+?)(?: - should panic)? \.\.\. (\w+)/gm)].flatMap(([, name = "", word]) => {
      const status = STATUSES.get(word ?? "");
      if (!status) return [];
      const said = section.split(`---- ${name} stdout ----`)[1]?.split(/^(?:---- |failures:)/m)[0];
      return {
        // The name of a documentation test holds its line, which any edit above it shifts.
        name: [binary ?? crate, name.replace(/ \(line \d+\)/, "")].filter(Boolean).join(NESTING),
        status,
        error: errorText(said),
        selector: crate ? undefined : name,
      };
    });
  });
}

function narrowed(command: string, { files, tests }: Selection): string | undefined {
  if (!isSimple(command) || / --(?: |$|lib|tests?|doc|all-targets)/.test(command)) return undefined;
  const names = tests?.flatMap(({ selector }) => selector ?? []) ?? [];
  const targets = files.map(({ path }) => /(?:^|\/)tests\/(\w[\w-]*)(?:\/main)?\.rs$/.exec(path)?.[1]);
  // Only an integration test is a target of its own.
  const chosen = targets.every(Boolean) ? targets.map((name) => `--test ${name}`).join(" ") : undefined;
  if (names.length === 0) return chosen ? `${command} ${chosen}` : command;
  return `${command} ${chosen ?? "--tests"} -- --exact ${names.map(quote).join(" ")}`;
}

const cargoTest: TestFramework = {
  uncaptured: () => ({ RUST_TEST_NOCAPTURE: "1", RUST_TEST_THREADS: "1" }),
  instrument(command) {
    if (!CARGO_TEST.test(command)) return command;
    const thorough = command.includes("--no-fail-fast") ? command : command.replace(CARGO_TEST, "$& --no-fail-fast");
    // Targets are named on one stream and their tests on the other.
    return `exec 2>&1; ${thorough}`;
  },
  async read({ command, log, timedOut }) {
    const wasCutOff = timedOut && CARGO_TEST.test(command);
    if (!wasCutOff && !/^running \d+ tests?$/m.test(log)) return [];
    return [
      {
        tests: parseLibtest(log),
        folder: folderOf(command),
        accepts: (path) => path.endsWith(".rs"),
        commandFor: (selection) => (CARGO_TEST.test(command) ? narrowed(command, selection) : undefined),
      },
    ];
  },
};

export const rust: Language = {
  async detect(files) {
    if (!files.paths.includes("Cargo.toml")) return undefined;
    return { ...cargoSetup(files), commands: ["cargo test --workspace"] };
  },
  findWorkspace: findCargoWorkspace,
  manifests: /^Cargo\.toml$/,
  frameworks: [cargoTest],
  testFiles: [/(?:^|[/_])tests?\.rs$/],
  inlineTest: { files: /\.rs$/, start: /^(?:#\[[^\]]*\]\s*)*?#\[(?:cfg\((?:all\()?test\b|(?:\w+::)?(?:rs)?test\b)/ },
  dependencyFiles: /(?:^|\/)Cargo\.(?:toml|lock)$/,
  toolSettings: ["{,.}{clippy,rustfmt}.toml", ".cargo/config{,.toml}", ".config/nextest.toml"],
  embeddedSettings: (name, text) =>
    name === "cargo.toml"
      ? sectionLines(
          text,
          /^(test$|(workspace\.)?lints|profile\.test)/,
          /^(test|doctest|harness|autotests|default-members)=/,
        )
      : undefined,
  compileError: /^error: could not compile |^Couldn't compile the test/m,
  variables: "(?:CARGO|RUSTUP)_HOME|RUSTUP_TOOLCHAIN|CARGO_HTTP_CAINFO|CARGO_REGISTRIES_\\w+_INDEX",
  toolPaths(home, env) {
    const cargo = (...names: string[]): string[] =>
      names.map((name) => join(env.CARGO_HOME || join(home, ".cargo"), name));
    return {
      caches: cargo("registry", "git"),
      installs: [env.RUSTUP_HOME || join(home, ".rustup"), ...cargo("bin", "config", "config.toml")],
      logins: cargo("credentials", "credentials.toml"),
    };
  },
  async workflowSteps({ has, version }) {
    if (!has("Cargo.toml")) return [];
    return [
      { run: `rustup default ${(await version("rust-toolchain.toml", String.raw`^channel\s*=\s*"`)) ?? "stable"}` },
    ];
  },
};
