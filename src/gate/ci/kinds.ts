import { calledScript, simpleCommands, withoutLaunchers } from "./called.ts";
import { withoutQuoted } from "./script.ts";

/** What a command does for the tests. `once` prepares them, and `other` is whatever no rule knows. */
export type Kind = "install" | "once" | "generate" | "build" | "lint" | "test" | "ignored" | "other";

const INSTALLS: Record<string, RegExp> = {
  node: /^(?:npm|pnpm|bun)(?: -\S+)* (?:ci|i|install|clean-install|add)(?: |$)|^yarn(?: install| add .*| workspaces focus.*)?(?: --?(?!v)[\w-]+(?:[= ]\d+)?)*$|^yarn (?:install|global add) /,
  python:
    /^(?:\S*python[\d.]* -m |uv |\S*\/)?pip3? install |^(?:uv|pipenv|pdm) sync\b|^(?:poetry|pipenv|pdm) install\b/,
  go: /^go mod download\b/,
  rust: /^cargo fetch\b/,
  ruby: /^bundle(?: install\b|$)/,
  php: /^composer (?:install|update)\b/,
  dotnet: /^dotnet restore\b/,
};

const IGNORED =
  /^(?:(?:echo|printf|cat)\b[^>]*(?:>>? *"?\$\{?GITHUB_.*)?$|(?:set|ls|pwd|which|true|exit|printenv|df|free|git|corepack|nvm|kill|pkill|source|\.|unset|ulimit|tree)(?: |$)|env$|\S+ (?:--version|-[vV]|version|env|info)$|(?:npm|pnpm|yarn|poetry|bundle|composer) (?:config|set|add|audit|cache|store|ls|list|dedupe|outdated|env|validate)\b|(?:\S*python\S* -m )?(?:pip3? (?:list|freeze|check)|coverage (?!run)|venv |virtualenv )|uv (?:venv|lock|cache)|go (?:tool cover|mod tidy|get)\b)/;
const ONCE =
  /^(?:cp|mv|ln|mkdir|touch|chmod|rm|sed|echo|printf|cat|tar|unzip|sleep|curl|wget|openssl|createdb|createuser|psql|mysql|mysqladmin|mongosh|redis-\w+|pg_\w+|wait-on|wait-for\S*)(?: |$)/;
const TEST_RUNNER =
  /^(?:\S*\/)?(?:jest|vitest|mocha|ava|tap|uvu|karma|pytest|py\.test|tox|nox|rspec|phpunit|pest|gotestsum|ctest|playwright test|cypress run)(?: |$)|^(?:node|tsx) (?:.* )?--test\b|^(?:go|bun|deno|dotnet|mix|swift) test\b|^cargo (?:\+\S+ )?(?:test|nextest|llvm-cov)\b|-m (?:pytest|unittest)\b|(?:manage\.py|django-admin|-m django|artisan|rails) test\b|^\S*(?:mvnw?|gradlew?) (?!.*(?:skipTests|-x test)).*\b(?:test|verify|check|build|package|install)\b/;
const LINTER =
  /^(?:\S*\/|\S*python\S* -m )?(?:eslint|prettier|biome|oxlint|stylelint|ruff|flake8|mypy|pyright|pylint|black|isort|rubocop|standardrb|brakeman|phpstan|golangci-lint|staticcheck|gofmt|go vet|cargo (?:clippy|fmt|check)|(?:vue-)?tsc .*--noEmit)(?: |$)|makemigrations.* --check/;
const BUILDER = /^(?:tsc|webpack|rollup|tsup|esbuild|cmake)(?: |$)/;

const word = (words: string): RegExp => new RegExp(`(?:^|[\\s:/_.,=-])(?:${words})(?:$|[\\s:/_.,-])`, "i");

/** For a script, a target or a file that is known only by its name. The first row that fits counts. */
const BY_NAME: [Kind, RegExp][] = [
  [
    "generate",
    word(
      "generate|gen|codegen|migrate|migrations?|seed|collectstatic|compilemessages|schema:load|db:(?:push|prepare|setup|reset)|db push",
    ),
  ],
  ["once", word("create|createdb|start|serve|up|setup|prepare|install|bootstrap|init|wait")],
  ["lint", word("\\w*lint|mypy|pyright|typecheck|type-check|check-types|format|fmt|prettier|(?:test|check):types?")],
  ["build", word("build|compile|bundle|precompile")],
  ["test", word("tests?|specs?|unit|coverage|e2e|runtests")],
  ["lint", word("check|types|tsc|validate|verify|knip")],
];

/** The language whose packages a command installs. */
export function installedLanguage(text: string): string | undefined {
  const commands = simpleCommands(text).map(withoutLaunchers);
  return Object.entries(INSTALLS).find(([, pattern]) => commands.some((one) => pattern.test(one)))?.[0];
}

export function runsInBackground(text: string): boolean {
  return /(?<![&>|])&(?![&>])/.test(withoutQuoted(text));
}

function kindByProgram(text: string): Kind | undefined {
  const bare = withoutLaunchers(text);
  const tool = bare.replace(/^(?:pnpm|yarn) /, "");
  if (installedLanguage(bare)) return "install";
  if (IGNORED.test(bare)) return "ignored";
  if (ONCE.test(bare)) return "once";
  if (TEST_RUNNER.test(tool)) return "test";
  if (LINTER.test(tool)) return "lint";
  return BUILDER.test(tool) ? "build" : undefined;
}

function kindByName(text: string): Kind | undefined {
  const withoutValues = withoutLaunchers(text)
    .replace(/(?<= --targets?)=/, " ")
    .replace(/ (?:--filter|-F|-w|--workspace|workspace|--scope|--exclude|--include) \S+| -- .*/g, "");
  const words = withoutValues.replace(/ -\S+/g, "").replace(/\S*\//g, "");
  const byName = (names: string): Kind | undefined => BY_NAME.find(([, pattern]) => pattern.test(names))?.[0];
  const ofScript = byName(calledScript(text)?.name ?? "");
  // A task runner may be given several tasks, and the tests among them decide.
  return ofScript ?? (/[ ,]test(?: |,|$)/.test(words) ? "test" : byName(words));
}

/** `called` holds the commands inside the scripts that `text` calls. */
export function kindOf(text: string, called: readonly string[] = []): Kind {
  const own = simpleCommands(text).map((one) => kindByProgram(one) ?? kindByName(one) ?? "other");
  const isWholeLine = !text.includes("\n");
  if (runsInBackground(text) && (isWholeLine || !own.includes("test"))) return "once";
  const kind = own.includes("test") ? "test" : (own.find((one) => one !== "ignored") ?? "ignored");
  if (kind !== "install" && called.some((one) => kindByProgram(one) === "test")) return "test";
  if (kind !== "other") return kind;
  const inner = called.map((one) => kindByProgram(one) ?? (calledScript(one) ? kindByName(one) : undefined));
  return (["test", "generate", "build", "lint"] as const).find((one) => inner.includes(one)) ?? "other";
}
